/** Numbers as people read them. */

export function lsnText(lsn: number): string {
  return `${Math.floor(lsn / 2 ** 32).toString(16)}/${(lsn >>> 0).toString(16)}`.toUpperCase();
}

export function numberText(count: number): string {
  return count.toLocaleString('en-US');
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${numberText(count)} ${count === 1 ? noun : plural}`;
}

export function bytesText(bytes: number): string {
  if (bytes < 10_000) return counted(bytes, 'byte');
  return bytes < 2 ** 20 ? `${Math.round(bytes / 1024)} kB` : `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

export function tidText([block, line]: readonly [number, number]): string {
  return `(${block},${line})`;
}

export function valuesText(values: readonly (string | null)[]): string {
  return values.map((value) => value ?? 'NULL').join(', ');
}

export function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(value, most));
}
