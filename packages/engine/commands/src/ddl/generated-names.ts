/** Names for what a statement makes without naming it, such as `orders_pkey` and `orders_id_seq`. */
import type { Definition, ObjectSet } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { clipToBytes, MAX_NAME_BYTES } from '@quintet/types';

/** `owner_columns_label`. If that is too long, the longer of the first two parts gives way, a byte at a time. */
export function joinName(owner: string, columns: string, label: string): string {
  const room = MAX_NAME_BYTES - label.length - (columns ? 2 : 1);
  let [ownerBytes, columnBytes] = [Buffer.byteLength(owner), Buffer.byteLength(columns)];
  while (ownerBytes + columnBytes > room) {
    if (ownerBytes > columnBytes) ownerBytes--;
    else columnBytes--;
  }
  return [clipToBytes(owner, ownerBytes), clipToBytes(columns, columnBytes), label].filter(Boolean).join('_');
}

/** The first of `name(0)`, `name(1)`... that is not taken. */
export function firstFreeName(name: (suffix: string) => string, isTaken: (name: string) => boolean): string {
  for (let attempt = 0; ; attempt++) {
    const candidate = name(attempt === 0 ? '' : String(attempt));
    if (!isTaken(candidate)) return candidate;
  }
}

export function constraintNamesOf(definition: Definition, objects: ObjectSet): string[] {
  const checks = 'checks' in definition ? definition.checks : [];
  const keys = objects.indexesOf(definition.oid).filter(({ constraint }) => constraint);
  return [...checks, ...keys, ...objects.foreignKeysOf(definition.oid)].map(({ name }) => name);
}

/** `what` says which names it must differ from: those of the schema's relations, of its constraints, or both. */
export function generatedName(
  objects: ObjectSet,
  owner: { readonly name: string; readonly namespace: Oid },
  columns: readonly string[],
  label: string,
  what: 'relation' | 'constraint' | 'both',
): string {
  return firstFreeName(
    (suffix) => joinName(owner.name, columns.join('_'), label + suffix),
    (name) =>
      (what !== 'relation' && objects.hasConstraint(owner.namespace, name)) ||
      (what !== 'constraint' && objects.named('relation', owner.namespace, name) !== undefined),
  );
}
