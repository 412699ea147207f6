// Shows one frame of a recorded run. Python sends all frames once, so playback never waits for the server.
// The stems are painted directly, because without a GPU five Bokeh plots repaint only 10 to 18 times a second.

const [OMEGA, KEPT, ENTERED, LEFT] = [1, 2, 4, 8]
const GREY = "#868c96", ALERT = "#c026d3", MARGIN = 74, SPRITE = 16

const SHAPES = {
  dot: (pen) => { pen.arc(0, 0, 3, 0, 7), pen.fill() },
  ring: (pen) => { pen.arc(0, 0, 5.5, 0, 7), pen.stroke() },
  triangle: (pen) => { pen.moveTo(0, -7), pen.lineTo(7, 5), pen.lineTo(-7, 5), pen.fill() },
  cross: (pen) => { pen.lineWidth = 2.5, pen.moveTo(-4, -4), pen.lineTo(4, 4), pen.moveTo(4, -4), pen.lineTo(-4, 4), pen.stroke() },
}
const sprites = {}

// Copying a small picture costs a fraction of tracing the shape again.
function sprite(shape, colour, density) {
  return sprites[[shape, colour, density]] ??= (() => {
    const size = Math.ceil(SPRITE * density), canvas = new OffscreenCanvas(size, size), pen = canvas.getContext("2d")
    pen.setTransform(density, 0, 0, density, size / 2, size / 2)
    pen.fillStyle = pen.strokeStyle = colour
    SHAPES[shape](pen)
    return canvas.transferToImageBitmap()
  })()
}

// The largest of 1, 2 and 5 times a power of ten that is at most `limit`.
function round(limit) {
  const power = 10 ** Math.floor(Math.log10(limit))
  return power * ([5, 2].find((digit) => digit * power <= limit) ?? 1)
}

// The name of entry i of a part.
function symbol(part, {moduli}) {
  const entry = part === "x" ? "xᵖᵢ" : `${part}ᵢ`
  return moduli && part !== "w" ? `|${entry}|` : entry
}

function number(value, digits) {
  const plain = !value || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e4), short = Number(value.toPrecision(digits))
  return (plain ? String(short) : short.toExponential()).replaceAll("-", "−")
}

class Stems extends HTMLElement {
  static frames = new Map()  // for each recording, the frame on show

  get frame() { return Stems.frames.get(this.dataset.recording) }

  connectedCallback() {
    this.canvas = document.createElement("canvas"), this.tip = document.createElement("output")
    this.replaceChildren(this.canvas, this.tip)
    this.redraw = () => this.draw()
    this.watcher = new ResizeObserver(([{contentRect}]) => { this.box = contentRect, this.draw() })
    this.watcher.observe(this)
    addEventListener("cnviz-redraw", this.redraw)
    this.onpointermove = this.onpointerdown = (event) => { this.pointer = event.offsetX, this.explain() }
    this.onpointerleave = () => { this.pointer = null, this.explain() }
  }

  disconnectedCallback() {
    this.watcher.disconnect()
    removeEventListener("cnviz-redraw", this.redraw)
  }

  // The horizontal position of an index.
  at(i) { return MARGIN + 6 + (i + 0.5) / this.n * (this.box.width - MARGIN - 16) }

  explain() {
    const {frame, pointer, tip} = this, part = this.dataset.part
    if ((tip.hidden = !frame || !(pointer > MARGIN))) return
    const values = frame.parts[part], pitch = this.at(1) - this.at(0)
    const near = (x) => Math.max(0, Math.min(values.length - 1, Math.round((x - this.at(0)) / pitch)))
    let i = near(pointer)  // of the stems under the pointer, the tallest
    for (let j = near(pointer - 2); j <= near(pointer + 2); j++) if (Math.abs(values[j]) > Math.abs(values[i])) i = j
    tip.textContent = `i = ${i}, ${symbol(part, frame)} = ${number(values[i], 4)}`
    tip.style.cssText = pointer < this.box.width / 2 ? `left:${pointer + 10}px` : `right:${this.box.width - pointer + 10}px`
  }

  draw() {
    const {frame, box, canvas} = this, part = this.dataset.part, density = devicePixelRatio
    if (!frame || !box?.width) return
    this.n = frame.flags.length
    const [width, height] = [box.width, box.height].map((length) => Math.round(length * density))
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height})
    const pen = canvas.getContext("2d"), values = frame.parts[part], truth = part === "x" ? frame.truth : {i: [], x: []}
    const tallest = (list) => list.reduce((most, v) => Math.max(most, Math.abs(v) || 0), 0)
    const behind = part === "v" ? frame.parts.u : []
    const reach = 1.15 * Math.max(tallest(values), tallest(truth.x), tallest(behind)) || 1, tick = round(reach / 1.1)
    const [low, high, ticks] = part === "w" ? [-0.08, 1.12, [0, 0.5, 1]] : [-reach, reach, [-tick, 0, tick]]
    const bottom = box.height - (part === "x" ? 38 : 4), level = (v) => 4 + (high - v) / (high - low) * (bottom - 4)
    pen.resetTransform()
    pen.clearRect(0, 0, width, height)

    // Everything lands on whole pixels, which is both sharper and quicker.
    const pixel = (length) => Math.round(length * density), thin = Math.max(1, Math.floor(density))
    const bar = (x, from, to) => pen.fillRect(pixel(x), pixel(from), thin, pixel(to) - pixel(from))
    const rule = (y, from, to) => pen.fillRect(pixel(from), pixel(y), pixel(to - from), thin)
    const stems = (heights) => {  // those that share a column of pixels are painted as one
      let top = 0, foot = 0
      heights.forEach((v, i) => {
        top = Math.max(top, v || 0), foot = Math.min(foot, v || 0)
        if (i + 1 < heights.length && pixel(this.at(i + 1)) === pixel(this.at(i))) return
        if (top > foot) bar(this.at(i), level(top), level(foot))
        top = foot = 0
      })
    }
    const mark = (shape, colour, flag, height = (i) => values[i], indices = values.keys()) => {
      const picture = sprite(shape, colour, density), half = (picture.width - thin) >> 1
      let j = 0
      for (const i of indices) {
        if (!flag || frame.flags[i] & flag) pen.drawImage(picture, pixel(this.at(i)) - half, pixel(level(height(i, j++))) - half)
      }
    }
    const step = Math.max(1, round(values.length * 150 / (box.width - MARGIN)))
    const indices = part === "x" ? Array.from({length: Math.ceil(values.length / step)}, (_, j) => j * step) : []
    pen.fillStyle = `${GREY}33`
    for (const v of ticks) rule(level(v), MARGIN, box.width)
    pen.fillStyle = GREY
    bar(MARGIN, 4, bottom)
    for (const v of ticks) rule(level(v), MARGIN - 5, MARGIN)
    if (part === "x") rule(bottom, MARGIN, box.width)
    for (const i of indices) bar(this.at(i), bottom, bottom + 5)
    pen.fillStyle = `${GREY}55`
    stems(behind)
    pen.fillStyle = part === "v" ? frame.colour : GREY
    stems(values)
    mark("ring", GREY, 0, (_, j) => truth.x[j], truth.i)
    mark("dot", frame.colour, "gd".includes(part) ? OMEGA : KEPT)
    if (part === "x") mark("triangle", frame.colour, ENTERED), mark("cross", ALERT, LEFT, () => 0)

    pen.scale(density, density)
    Object.assign(pen, {fillStyle: getComputedStyle(this).color, textBaseline: "middle", textAlign: "right"})
    pen.font = "12px helvetica, arial, sans-serif"
    for (const v of ticks) pen.fillText(number(v, 1), MARGIN - 8, level(v))
    pen.textAlign = "center"
    for (const i of indices) pen.fillText(i, this.at(i), bottom + 14)
    pen.font = "13px helvetica, arial, sans-serif"
    pen.fillText(symbol(part, frame), 14, bottom / 2)
    if (part === "x") pen.fillText("index i", (MARGIN + box.width) / 2, bottom + 30)
    this.explain()
  }
}

if (!customElements.get("cnviz-stems")) customElements.define("cnviz-stems", Stems)

export default ({frames, truth}, _, request) => {
  const [count, colour, moduli] = frames.tags, n = frames.data.flags.length / count
  if (!n) return
  frames.wanted = request?.frame ?? frames.wanted ?? 0
  const first = n * Math.min(frames.wanted, count - 1), cut = (name) => frames.data[name].slice(first, first + n)
  const parts = Object.fromEntries([..."gduwx"].map((name) => [name, cut(name)]))
  parts.v = parts.u.map((u, i) => u * parts.w[i])
  customElements.get("cnviz-stems").frames.set(frames.id, {parts, flags: cut("flags"), truth: truth.data, colour, moduli})
  dispatchEvent(new Event("cnviz-redraw"))
}
