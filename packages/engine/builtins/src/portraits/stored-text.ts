/** What the portraits of both kinds of page need: a copy to work on, and its values and flags in words. */
import type { RelationFile, TupleLayout } from '@quintet/access';
import { type Page, pageOver } from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import type { Environment } from '@quintet/types';

const MAX_VALUE_LENGTH = 80;

/** Undefined past the end. A hint that is set in the copy never reaches the real page. May stall. */
export function copyOfBlock({ main }: RelationFile, block: number): Page | undefined {
  return block < main.size() ? pageOver(Buffer.from(main.page(block).bytes)) : undefined;
}

export function flagNames(bits: number, names: Readonly<Record<string, number>>): string[] {
  return Object.keys(names).filter((name) => bits & names[name]!);
}

/** The first `count` columns. A TOAST pointer is not followed: that would set hints, and a dead tuple's leads nowhere. */
export function valueTexts(
  layout: TupleLayout,
  page: Page,
  tuple: number,
  count: number,
  env: Environment,
): (string | null)[] {
  const positions = layout.locate(page, tuple, undefined, count);
  return layout.columns.slice(0, count).map(({ type }, column) => {
    if (positions.isExternal(column, type.disk)) return '<in TOAST>';
    try {
      const value = layout.reader([column])(page.bytes, page.view, tuple)[column]!;
      if (value === null) return null;
      const text = type.format(value, env);
      return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
    } catch (error) {
      // Such as an enum's label that was rolled back with the tuple.
      if (error instanceof SqlError) return '<unreadable>';
      throw error;
    }
  });
}
