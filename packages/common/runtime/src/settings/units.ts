/** Units of memory and time, largest first, each as a multiple of its family's smallest. */
const MEMORY = { TB: 2 ** 40, GB: 2 ** 30, MB: 2 ** 20, kB: 2 ** 10, B: 1 };
const TIME = { d: 86_400e6, h: 3_600e6, min: 60e6, s: 1e6, ms: 1e3, us: 1 };

const BASE_UNITS = {
  B: { family: MEMORY, size: MEMORY.B },
  kB: { family: MEMORY, size: MEMORY.kB },
  '8kB': { family: MEMORY, size: 8 * MEMORY.kB },
  MB: { family: MEMORY, size: MEMORY.MB },
  ms: { family: TIME, size: TIME.ms },
  s: { family: TIME, size: TIME.s },
  min: { family: TIME, size: TIME.min },
};

/** The unit in which a setting's number counts. */
export type Unit = keyof typeof BASE_UNITS;

/** `amount` of `suffix` in `unit`, or undefined if the suffix is not of the unit's family. */
export function convertToUnit(amount: number, suffix: string, unit: Unit): number | undefined {
  const { family, size } = BASE_UNITS[unit];
  const multiples = Object.entries(family);
  const index = multiples.findIndex(([name]) => name === suffix);
  if (index < 0) return undefined;
  // A fraction is rounded to a whole number of the next smaller unit: 30.1GB is 30822MB.
  const step = multiples[index + 1]?.[1];
  const exact = amount * multiples[index]![1];
  return (step === undefined ? exact : Math.round(exact / step) * step) / size;
}

/** The value in the largest unit that holds it as a whole number. */
export function inLargestUnit(value: number, unit: Unit): { amount: number; suffix: string } {
  const { family, size } = BASE_UNITS[unit];
  const multiples = Object.entries(family);
  const [suffix, multiple] = multiples.find(([, each]) => (value * size) % each === 0) ?? multiples.at(-1)!;
  return { amount: (value * size) / multiple, suffix };
}

export function unitsHint(unit: Unit): string {
  const names = Object.keys(BASE_UNITS[unit].family)
    .reverse()
    .map((name) => `"${name}"`);
  return `Valid units for this parameter are ${names.slice(0, -1).join(', ')}, and ${names.at(-1)}.`;
}
