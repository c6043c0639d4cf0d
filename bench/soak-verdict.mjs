// What a soak must show. The first half of a run warms up: history fills to its limit, and the heap finds its size.
const MOST_MEMORY_GROWTH = 1.1;
const MOST_DESCRIPTOR_GROWTH = 10;
const MOST_IDLE_DESCRIPTOR_GROWTH = 2;
const MUST_HAPPEN = ['turns', 'stalls', 'vanishings', 'agentKills', 'evictions'];

/** The median of one figure in each quarter of the run. */
export function quarters(samples, figure) {
  return [0, 1, 2, 3].map((quarter) => {
    const part = samples.slice((samples.length * quarter) / 4, (samples.length * (quarter + 1)) / 4);
    return part.map((sample) => sample[figure]).sort((a, b) => a - b)[part.length >> 1];
  });
}

/** Every reason why the run failed. */
export function judge({ samples, counts, problems, idle, liveRooms, leftBehind, exitCode, errors }) {
  const [, , memoryBefore, memoryAfter] = quarters(samples, 'megabytes');
  const [, , descriptorsBefore, descriptorsAfter] = quarters(samples, 'descriptors');
  const checks = [
    [memoryAfter <= memoryBefore * MOST_MEMORY_GROWTH, 'memory did not level off'],
    [descriptorsAfter <= descriptorsBefore + MOST_DESCRIPTOR_GROWTH, 'file descriptors did not level off'],
    [idle.after <= idle.before + MOST_IDLE_DESCRIPTOR_GROWTH, 'file descriptors stayed open after everyone had left'],
    [liveRooms === 0, 'a room stayed live after everyone had left'],
    [leftBehind === 0, 'processes were left behind'],
    [exitCode === 0, 'the server did not exit with 0'],
    [errors.length === 0, `the server logged errors, first: ${errors[0]}`],
    ...MUST_HAPPEN.map((name) => [counts[name] > 0, `the run had no ${name}, and so proves nothing`]),
  ];
  return [...problems.slice(0, 10), ...checks.filter(([holds]) => !holds).map(([, failure]) => failure)];
}
