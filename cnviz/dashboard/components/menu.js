export function render({model, el}) {
  el.innerHTML = `<button type="button" popovertarget="list" aria-haspopup="menu"><span></span> <span aria-hidden="true">▾</span></button>
    <div id="list" role="menu" popover></div>`
  const [opener, list] = el.children
  opener.firstChild.textContent = list.ariaLabel = model.label

  function item([value, text]) {
    const button = document.createElement("button")
    Object.assign(button, {type: "button", role: "menuitem", textContent: text})
    button.onclick = () => {
      list.hidePopover()
      model.send_msg(value)
    }
    return button
  }
  list.onbeforetoggle = ({newState}) => {
    if (newState !== "open") return
    list.replaceChildren(...model.items.map(item))
    list.firstChild?.setAttribute("autofocus", "")
    const {left, right, top, bottom} = opener.getBoundingClientRect()
    const side = left < innerWidth / 2 ? `left:${left}px;max-width:${innerWidth - left}px` : `right:${innerWidth - right}px;max-width:${right}px`
    const below = bottom < 0.6 * innerHeight
    const level = below ? `top:${bottom}px;max-height:${innerHeight - bottom - 8}px` : `bottom:${innerHeight - top}px;max-height:${top - 8}px`
    list.style.cssText = `${side};${level}`
  }
  list.onkeydown = (event) => {
    const {nextSibling, previousSibling} = event.target, {firstChild, lastChild} = list
    const moves = {ArrowDown: nextSibling ?? firstChild, ArrowUp: previousSibling ?? lastChild, Home: firstChild, End: lastChild}
    if (event.key === "Tab") list.hidePopover()
    if (!(event.key in moves)) return
    event.preventDefault()
    moves[event.key].focus()
  }
}
