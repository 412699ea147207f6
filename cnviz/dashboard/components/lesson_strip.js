const LOOK_AGAIN = 250  // milliseconds between searches for what a step points at, which may not be built yet
const SCROLLS = 4  // searches that bring it into sight, since the words and plots around it may still be growing
const isFigure = (target) => target.className.includes("figure-")

// An animation lies over an element's own style and leaves it alone. Figures touch, so theirs goes in a padding.
function outlined(target) {
  const room = isFigure(target) ? {outlineOffset: "-3px", padding: "0 3px 3px", boxSizing: "border-box"} : {outlineOffset: "2px"}
  const style = {outline: "3px solid var(--warn)", borderRadius: "5px", ...room}
  return target.animate([style, style], {fill: "forwards"})
}

// On a phone the controls are in a drawer, whose button belongs to the frame around the lesson.
function drawerAround(node) {
  const root = node.getRootNode()
  return root.querySelector(".drawer") ?? (root.host ? drawerAround(root.host) : null)
}

// Outlines the elements of some CSS classes. They lie in shadow DOM, so they are found through Bokeh's views.
function pointer(view) {
  const outlines = new Map()
  let classes = [], unseen = new Map()

  const targets = () => [...Bokeh.index.all_views()]
    .filter((other) => other.root === view.root && other.model.css_classes?.some((name) => classes.includes(name)))
    .map((other) => other.el)

  const isOutlined = (name) => [...outlines.keys()].some((target) => target.isConnected && target.classList.contains(name))

  // A student who scrolls is not pulled back to what they have been shown.
  function giveWay() {
    for (const [name, left] of unseen) if (left < SCROLLS) unseen.delete(name)
  }
  function look() {
    if (!unseen.size && outlines.size === classes.length && classes.every(isOutlined)) return
    const found = classes.length ? targets() : []
    for (const [target, outline] of outlines) if (!found.includes(target)) outline.cancel(), outlines.delete(target)
    for (const target of found) {
      if (!outlines.has(target)) outlines.set(target, outlined(target))
      const name = classes.find((name) => target.classList.contains(name))
      if (!unseen.has(name) || target.offsetHeight <= 20 || !view.root.has_finished()) continue
      target.scrollIntoView({block: "nearest"})
      if (unseen.get(name) > 1) unseen.set(name, unseen.get(name) - 1)
      else unseen.delete(name)
    }
  }
  const timer = setInterval(look, LOOK_AGAIN), ended = new AbortController()
  for (const type of ["wheel", "touchmove"]) addEventListener(type, giveWay, {passive: true, signal: ended.signal})
  return {
    at(names, afresh) {
      const left = (name) => afresh || !classes.includes(name) ? SCROLLS : unseen.get(name)
      unseen = new Map(names.filter(left).map((name) => [name, left(name)]))
      classes = names
    },
    reveal() {
      const controls = targets().filter((target) => !isFigure(target))
      const drawer = drawerAround(view.el)
      if (drawer?.ariaExpanded === "false" && controls.some((control) => !control.checkVisibility())) drawer.click()
      for (const target of targets()) target.scrollIntoView({block: "nearest"})
    },
    stop() {
      clearInterval(timer)
      ended.abort()
      classes = []
      look()
    },
  }
}

export function render({model, view, el}) {
  const button = (name) => `<button type="button" name="${name}"></button>`
  el.innerHTML = `<div class="strip">
    <div class="top"><h2 tabindex="-1"></h2><span class="soft"></span></div>
    <div class="ask"><p></p><div class="choices" role="group" aria-label="Your prediction"></div></div>
    <div class="tell">
      <div aria-live="polite"><p><b></b> <span></span></p><p class="soft"></p></div>
      ${button("do")} ${button("done")} <button type="button" class="where">Show me where</button>
    </div>
    <div class="moves">${["again", "back", "next", "close"].map(button).join("")}</div></div>`
  const strip = el.firstChild, [title, place] = strip.firstElementChild.children
  const [ask, choices] = strip.querySelector(".ask").children, where = strip.querySelector(".where")
  const [tell, status] = strip.querySelector("[aria-live]").children, [lead, words] = tell.children
  const buttons = Object.fromEntries([...strip.querySelectorAll("[name]")].map((each) => [each.name, each]))
  const pointing = pointer(view), written = new Map()
  let before = {}

  for (const [name, each] of Object.entries(buttons)) each.onclick = () => model.send_msg(name)
  where.onclick = pointing.reveal

  // Writing the same again would drop the focus from a term, lose a click under way, and make a screen reader repeat itself.
  function write(element, markup) {
    if (written.get(element) !== markup) element.innerHTML = markup
    written.set(element, markup)
  }
  function drawChoices({choices: texts, guess, answer}) {
    write(choices, texts.map((text) => `<button type="button">${text}</button>`).join(""))
    Array.from(choices.children).forEach((choice, i) => {
      Object.assign(choice, {ariaPressed: i === guess, ariaDisabled: guess !== null, onclick: () => model.send_msg(i)})
      choice.className = i === answer ? "right" : i === guess && answer !== null ? "wrong" : ""
    })
  }
  function drawLead({stage, guess, answer, choices: texts, tell}) {
    const verdict = guess === answer ? "You were right." : `The answer: ${texts[answer]}.`
    const leads = {predict: "", act: tell && "Now try it.", explain: answer === null ? "" : verdict}
    write(lead, leads[stage])
    lead.className = stage === "explain" && guess === answer ? "good" : ""
  }
  function draw() {
    const {scene} = model, focused = el.getRootNode().activeElement
    const opened = scene.place !== before.place || (scene.stage === "predict" && before.stage !== "predict")
    strip.dataset.stage = scene.stage
    title.textContent = scene.title
    place.textContent = scene.place
    write(ask, scene.ask)
    write(words, scene.tell)
    const note = scene.stage === "predict" ? "First make a prediction: pick an answer. A wrong guess costs nothing." : scene.status
    if (status.textContent !== note) status.textContent = note
    drawChoices(scene)
    drawLead(scene)
    for (const [name, label] of Object.entries(scene.buttons)) write(buttons[name], label), buttons[name].hidden = !label
    buttons.next.className = scene.stage === "explain" ? "primary" : ""
    where.hidden = scene.stage !== "act" || !scene.point.length
    pointing.at(scene.point, opened || (scene.stage === "explain" && before.stage !== "explain"))

    if (opened) {
      title.scrollIntoView({block: "nearest"})
      if (focused) title.focus()
    } else if (scene.stage !== before.stage) {
      tell.scrollIntoView({block: "nearest"})
    }
    if (focused?.hidden && !opened) (buttons.next.hidden ? buttons.close : buttons.next).focus({preventScroll: true})
    before = scene
  }
  model.on("scene", draw)
  model.on("remove", pointing.stop)
  draw()
}
