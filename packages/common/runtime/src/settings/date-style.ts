import { invalidSettingValue } from './text-form.ts';

const STYLES: Readonly<Record<string, string>> = { iso: 'ISO', sql: 'SQL', postgres: 'Postgres', german: 'German' };
const ORDERS: Readonly<Record<string, string>> = {
  ymd: 'YMD',
  dmy: 'DMY',
  euro: 'DMY',
  european: 'DMY',
  mdy: 'MDY',
  us: 'MDY',
  noneuro: 'MDY',
  noneuropean: 'MDY',
};

/** `DateStyle` has two halves, as in `ISO, MDY`. The one that `text` leaves out stays as it is in `present`. */
export function readDateStyle(text: string, present: string): string {
  const words = text.split(',').map((word) => word.trim().toLowerCase());
  const [styles, orders] = [STYLES, ORDERS].map((meanings) => [
    ...new Set(words.filter((word) => Object.hasOwn(meanings, word)).map((word) => meanings[word]!)),
  ]) as [string[], string[]];
  const isKnown = (word: string): boolean => Object.hasOwn(STYLES, word) || Object.hasOwn(ORDERS, word);
  if (!words.every(isKnown) || styles.length > 1 || orders.length > 1) throw invalidSettingValue('DateStyle', text);
  const [style, order] = present.split(', ');
  return `${styles[0] ?? style}, ${orders[0] ?? (styles[0] === 'German' ? 'DMY' : order)}`;
}
