export function render({model, el}) {
  function chip(option) {
    const button = document.createElement("button"), mark = document.createElement("span")
    mark.ariaHidden = true
    mark.textContent = option.mark ?? ""
    mark.style.color = option.colour ?? ""
    button.append(mark, option.label)
    Object.assign(button, {type: "button", value: option.value, title: option.help ?? ""})
    button.onclick = () => model.send_msg(option.value)
    return button
  }
  function press() {
    for (const button of el.children) button.ariaPressed = [model.value].flat().includes(button.value)
  }
  function build() {
    const focused = el.getRootNode().activeElement?.value
    el.replaceChildren(...model.options.map(chip))
    Array.from(el.children).find((button) => button.value === focused)?.focus()
    press()
  }
  el.role = "group"
  el.ariaLabel = model.label
  model.on("options", build)
  model.on("value", press)
  build()
}
