// Draws the items that sheet.py describes, and patches them in place when the description changes.
// Each kind of item has a builder, which returns its element and a function that updates it.

const CHUNK = 1_500_000
const FRAME = 1000 / 30

function make(tag, props = {}, ...children) {
  const el = document.createElement(tag)
  for (const [name, value] of Object.entries(props)) {
    if (name.includes("-") || name === "role") el.setAttribute(name, value)
    else el[name] = value
  }
  el.append(...children)
  return el
}

const write = (el, text) => { if (el.textContent !== (text ?? "")) el.textContent = text ?? "" }
const editing = (el) => el.getRootNode().activeElement === el && el.dirty

function labelled(item, ...controls) {
  const name = make("span", {className: "name"}, make("b", {}, item.symbol ?? ""), item.label ?? "")
  const help = make("small")
  const el = make("div", {className: `field ${item.type}`, "data-key": item.key}, name, ...controls, help)
  return [el, (it) => { write(help, it.help); el.classList.toggle("off", !!it.disabled) }]
}

function typed(item, sheet) {
  const box = make("input", {type: "text", autocomplete: "off", spellcheck: false, "aria-label": item.label})
  box.oninput = () => { box.dirty = true }
  const commit = () => { if (box.dirty) { box.dirty = false; sheet.send(item.key, box.value) } }
  box.onblur = commit
  box.onkeydown = (event) => { if (event.key === "Enter") commit() }
  return [box, (it) => {
    if (!editing(box) && sheet.settled()) box.value = it.shown
    Object.assign(box, {placeholder: it.placeholder ?? "", disabled: !!it.disabled})
  }]
}

// Where a value lies among a slider's stops, as a fractional index.
function place(stops, value) {
  const i = stops.findIndex((stop) => stop >= value)
  return i < 0 ? stops.length - 1 : i === 0 ? 0 : i - (stops[i] - value) / (stops[i] - stops[i - 1])
}

const builders = {
  text() {
    const mark = make("span", {className: "mark"}), lead = make("b"), body = make("span")
    return [make("p", {}, mark, lead, body), (it) => {
      write(mark, it.mark), write(lead, it.lead), write(body, it.text)
      mark.style.color = it.colour ?? ""
    }]
  },
  html() {
    const el = make("div")
    return [el, (it) => { if (el.html !== it.html) el.innerHTML = el.html = it.html }]
  },
  group(item, sheet) {
    const el = make("div")
    return [el, (it) => patch(el, it.items, sheet)]
  },
  fold(item, sheet) {
    const title = make("summary"), body = make("div", {className: "stack"})
    const el = make("details", {}, title, body)
    return [el, (it) => { write(title, it.text); el.open ||= !!it.open; patch(body, it.items, sheet) }]
  },
  button(item, sheet) {
    const el = make("button", {type: "button", onclick: () => sheet.send(item.key)})
    return [el, (it) => { write(el, it.text); Object.assign(el, {disabled: !!it.disabled, title: it.help ?? ""}) }]
  },
  chips(item, sheet) {
    const el = make("div", {role: "group", "aria-label": item.label, "data-key": item.key})
    return [el, (it) => {
      const options = JSON.stringify(it.options)
      if (el.options !== options) {
        el.options = options
        el.replaceChildren(...it.options.map((option) => {
          const mark = make("span", {className: "mark", "aria-hidden": "true"}, option.mark ?? "")
          mark.style.color = option.colour ?? ""
          const onclick = () => sheet.send(item.key, option.value)
          return make("button", {type: "button", title: option.help ?? "", onclick}, mark, option.label)
        }))
      }
      it.options.forEach((option, i) => el.children[i].setAttribute("aria-pressed", it.chosen.includes(option.value)))
    }]
  },
  slider(item, sheet) {
    const range = make("input", {type: "range", min: 0, "aria-label": `${item.label} slider`})
    const marks = make("span", {className: "marks"}), [box, updateBox] = typed(item, sheet)
    const [el, updateField] = labelled(item, make("span", {className: "track"}, range, marks), box)
    let stops, held = false
    range.oninput = () => sheet.send(item.key, box.value = String(stops[range.value]), true)
    range.onpointerdown = () => { held = true }
    range.onpointerup = range.onpointercancel = () => { held = false; sheet.release() }
    return [el, (it) => {
      if (!held && sheet.settled()) {
        stops = it.stops
        range.max = stops.length - 1
        range.value = Math.round(place(stops, it.value))
      }
      stops ??= it.stops
      range.disabled = !!it.disabled
      range.setAttribute("aria-valuetext", it.shown || it.placeholder)
      marks.replaceChildren(...(it.marks ?? []).map(([low, high, colour], i) => {
        const [from, to] = [low, high].map((value) => 100 * place(stops, value) / (stops.length - 1))
        const bar = make("i")
        bar.style.cssText = `left:${from}%;width:${to - from}%;top:${2 * i}px;background:${colour}`
        return bar
      }))
      updateBox(it), updateField(it)
    }]
  },
  input(item, sheet) {
    const [box, updateBox] = typed(item, sheet), [el, updateField] = labelled(item, box)
    if (item.width) box.style.width = `${item.width}px`
    return [el, (it) => { updateBox(it), updateField(it) }]
  },
  select(item, sheet) {
    const menu = make("select", {"aria-label": item.label || item.options[0][1]})
    menu.onchange = () => sheet.send(item.key, menu.value)
    const [el, updateField] = labelled(item, menu)
    return [el, (it) => {
      const options = JSON.stringify(it.options)
      if (menu.known !== options) menu.replaceChildren(...it.options.map(([value, label]) => new Option(label, value)))
      Object.assign(menu, {known: options, disabled: !!it.disabled})
      if (sheet.settled()) menu.value = it.value
      updateField(it)
    }]
  },
  check(item, sheet) {
    const box = make("input", {type: "checkbox", onchange: () => sheet.send(item.key, box.checked)})
    return [make("label", {}, box, item.label), (it) => { if (sheet.settled()) box.checked = it.value }]
  },
  file(item, sheet) {
    const input = make("input", {type: "file", "aria-label": item.text}), name = make("span")
    input.onchange = async () => {
      const [file] = input.files
      if (!file) return
      // For a file past the limit, only its size is sent, and the server words the refusal.
      const end = file.size > item.limit ? 0 : file.size
      for (let offset = 0; offset === 0 || offset < end; offset += CHUNK) {
        const bytes = new Uint8Array(await file.slice(offset, Math.min(end, offset + CHUNK)).arrayBuffer())
        let binary = ""
        for (let i = 0; i < bytes.length; i += 8192) binary += String.fromCharCode(...bytes.subarray(i, i + 8192))
        sheet.post({key: item.key, name: file.name, size: file.size, offset, chunk: btoa(binary)})
      }
      input.value = ""
    }
    return [make("label", {}, input, name), (it) => write(name, it.chosen ? `${it.text}: ${it.chosen}` : it.text)]
  },
  progress() {
    const el = make("progress", {max: 1, "aria-label": "Progress"})
    return [el, (it) => { el.value = it.value }]
  },
  code() {
    const code = make("pre", {tabIndex: 0}), copy = make("button", {type: "button", className: "primary"}, "Copy")
    copy.onclick = async () => {
      try {
        await navigator.clipboard.writeText(code.textContent)
        write(copy, "Copied")
      } catch {
        getSelection().selectAllChildren(code)
        write(copy, "Selected: press Ctrl+C")
      }
    }
    return [make("div", {}, code, copy), (it) => { if (code.textContent !== it.text) write(code, it.text), write(copy, "Copy") }]
  },
  player(item, sheet) {
    let lines = [], script, frame = 0, playing = false, due = 0
    const control = (text, label, onclick) => make("button", {type: "button", "aria-label": label, onclick}, text)
    const go = (to) => {
      frame = Math.max(0, Math.min(lines.length - 1, to))
      scrub.value = frame + 1
      write(count, lines.length ? `Iteration ${frame + 1} of ${lines.length}: ` : "")
      write(line, lines[frame])
      const show = sheet.find(script)
      if (show) show.execute(show, {frame})
    }
    const stop = (to = frame) => {
      playing = false
      write(play, "Play")
      go(to)
      sheet.send(item.key, frame + 1, true)
    }
    const tick = (now) => {
      if (!playing) return
      if (!el.offsetParent || frame >= lines.length - 1) return stop()
      const gap = 1000 / speed.value
      if (now >= due - FRAME / 4) {
        due = Math.max(due + gap, now)
        go(frame + 1)
      }
      requestAnimationFrame(tick)
    }
    const play = make("button", {type: "button", className: "primary"}, "Play")
    play.onclick = () => {
      if (playing) return stop()
      if (frame >= lines.length - 1) go(0)
      playing = true
      due = performance.now() + 1000 / speed.value
      write(play, "Pause")
      requestAnimationFrame(tick)
    }
    const scrub = make("input", {type: "range", min: 1, "aria-label": "Iteration", oninput: () => stop(scrub.value - 1)})
    const rates = [1, 2, 5, 10, 30].map((rate) => new Option(`${rate} a second`, rate, false, rate === 2))
    const speed = make("select", {"aria-label": "Speed"}, ...rates), count = make("b"), line = make("span")
    const el = make("div", {}, play, control("◂", "Step back", () => stop(frame - 1)),
      control("▸", "Step forward", () => stop(frame + 1)), scrub, speed, make("p", {}, count, line))
    return [el, (it) => {
      ({lines, script} = it)
      scrub.max = lines.length
      go(playing || !sheet.settled() ? frame : it.value - 1)
    }]
  },
}

function patch(parent, items, sheet) {
  const old = parent.parts ?? new Map(), parts = new Map(), counts = {}
  for (const item of items) {
    const kind = `${item.type} ${item.key ?? item.tone ?? ""}`, id = `${kind} ${counts[kind] = (counts[kind] ?? 0) + 1}`
    let part = old.get(id)
    if (!part) {
      const [el, update] = builders[item.type](item, sheet)
      el.classList.add(item.type, ...(item.tone ?? "").split(" ").filter(Boolean))
      if (item.tone?.includes("toast")) el.setAttribute("role", "alert")
      part = {el, update}
    }
    parts.set(id, part)
  }
  for (const [id, part] of old) if (!parts.has(id)) part.el.remove()
  let i = 0
  for (const part of parts.values()) {
    if (parent.children[i] !== part.el) parent.insertBefore(part.el, parent.children[i] ?? null)
    part.update(items[i++])
  }
  parent.parts = parts
}

// `post` sends a message to Python, and `find` gives the Bokeh model of a name.
export function mount(el, post, find) {
  let sent = 0, ack = 0, queued = null, timer = null
  const sheet = {
    find,
    // Until Python has seen the last change, the values that it reports are older than those on screen.
    settled: () => ack >= sent && !queued,
    post: (message) => post({...message, seq: ++sent}),
    release() {
      clearTimeout(timer)
      const message = queued
      queued = timer = null
      if (message) sheet.post(message)
    },
    // A drag keeps one change in flight, and only its latest value waits.
    send(key, value = null, dragging = false) {
      if (queued && queued.key !== key) sheet.release()
      queued = {key, value}
      if (!dragging || ack >= sent) sheet.release()
      else timer ??= setTimeout(sheet.release, 250)
    },
  }
  return Object.assign(sheet, {
    draw(spec) {
      ack = spec.ack ?? 0
      sent = Math.max(sent, ack)
      el.className = `sheet ${spec.tone ?? ""}`
      el.setAttribute("aria-busy", !!spec.busy)
      patch(el, spec.items ?? [], sheet)
      if (ack >= sent) sheet.release()
    },
  })
}

function save({name, data}) {
  const url = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))]))
  make("a", {href: url, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(url), 60_000)
}

// The address always holds the settings, so loading it again is the way back after a lost connection.
function comeBack(el) {
  el.after(make("p", {className: "toast bad", role: "alert"}, "The connection was lost. Reconnecting with the same settings…"))
  const probe = [...document.scripts].map((script) => script.src).find((src) => src.startsWith(location.origin))
  const retry = async () => {
    try {
      const {status} = await fetch(probe ?? location.href, {method: "HEAD", cache: "no-store"})
      if (status < 500) return location.reload()
    } catch { /* still away */ }
    setTimeout(retry, 2000)
  }
  setTimeout(retry, 500)
}

// Canvases read the theme's colours when they paint. From 3.10 on, Bokeh remembers them until told to update.
function repaint() {
  for (const view of Bokeh.index.all_views()) {
    for (const visual of view.visuals ?? []) if (visual._css_cache) visual.update()
    view.request_repaint?.()
  }
  dispatchEvent(new Event("cnviz-redraw"))
}

export function render({model, view, el}) {
  const doc = view.model.document
  const sheet = mount(el, model.send_msg, (id) => doc.get_model_by_id(id))
  let theme, owner = false, address
  const draw = () => {
    const spec = JSON.parse(model.spec)
    sheet.draw(spec)
    if (theme && spec.theme !== theme) {
      setTimeout(repaint, 50)
    }
    theme = spec.theme
    if (spec.link === undefined) return
    clearTimeout(address)  // browsers limit how often the address may change
    address = setTimeout(() => history.replaceState(history.state, "", `?${spec.link}`), 60)
    if (!owner && !doc.cnviz) {
      owner = doc.cnviz = true
      addEventListener("pagehide", () => { owner = false; sheet.post({key: "leave"}) })
      addEventListener("pageshow", (event) => { if (event.persisted) location.reload() })
      doc.on_event("connection_lost", () => { if (owner) comeBack(el); owner = false })
    }
  }
  model.on("spec", draw)
  model.on("msg:custom", save)
  draw()
  if (JSON.parse(model.spec).greet) {
    const greet = () => view.root.has_finished() ? model.send_msg({key: "hello"}) : setTimeout(greet, 50)
    greet()
  }
}

export default {Sheet: {render}}
