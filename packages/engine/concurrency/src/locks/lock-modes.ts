/** The eight lock modes, numbered as in PostgreSQL's parse trees. A set of modes is a mask with bit `mode` set. */
export const LockMode = {
  accessShare: 1,
  rowShare: 2,
  rowExclusive: 3,
  shareUpdateExclusive: 4,
  share: 5,
  shareRowExclusive: 6,
  exclusive: 7,
  accessExclusive: 8,
} as const;
export type LockMode = (typeof LockMode)[keyof typeof LockMode];

export const LOCK_MODES: readonly LockMode[] = Object.values(LockMode);

/** Rows and columns are in the order of the modes. */
const MODES = [
  ['AccessShareLock', /*          */ '.......X'],
  ['RowShareLock', /*             */ '......XX'],
  ['RowExclusiveLock', /*         */ '....XXXX'],
  ['ShareUpdateExclusiveLock', /* */ '...XXXXX'],
  ['ShareLock', /*                */ '..XX.XXX'],
  ['ShareRowExclusiveLock', /*    */ '..XXXXXX'],
  ['ExclusiveLock', /*            */ '.XXXXXXX'],
  ['AccessExclusiveLock', /*      */ 'XXXXXXXX'],
] as const;

const CONFLICTS = MODES.map(([, row]) =>
  LOCK_MODES.reduce((mask, mode) => (row[mode - 1] === 'X' ? mask | (1 << mode) : mask), 0),
);

export function conflictsOf(mode: LockMode): number {
  return CONFLICTS[mode - 1]!;
}

export function lockModeName(mode: LockMode): string {
  return MODES[mode - 1]![0];
}
