// Shows one frame of a recorded run. Python sends all frames once, so playback never waits for the server.
export default ({frames, whole, omega, kept, entered, left, ranges}, _, request) => {
  const n = frames.data.flags.length / frames.tags[0]
  if (!n) return
  frames.wanted = request?.frame ?? frames.wanted ?? 0
  const first = n * Math.min(frames.wanted, frames.tags[0] - 1)
  const part = (name) => frames.data[name].slice(first, first + n)
  const data = {i: Int32Array.from({length: n}, (_, i) => i)}
  for (const name of ["g", "d", "u", "w", "x"]) data[name] = part(name)

  const flags = part("flags")
  for (const [bit, source] of [omega, kept, entered, left].entries()) {
    const chosen = data.i.filter((i) => flags[i] & (1 << bit))
    source.data = Object.fromEntries(Object.entries(data).map(([name, v]) => [name, Array.from(chosen, (i) => v[i])]))
  }
  whole.data = data
  for (const [name, range] of ranges instanceof Map ? ranges : Object.entries(ranges)) {
    const reach = 1.15 * data[name].reduce((most, v) => Math.max(most, Math.abs(v) || 0), range.tags[0] ?? 0) || 1
    range.setv({start: -reach, end: reach})
  }
}
