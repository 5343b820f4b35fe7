import { type Oid, parseBooleanWord } from '@quintet/runtime';
import type { Datum } from '@quintet/types';
import { FILL_FACTOR, type IndexMethod, type KeyClass, treeWork } from '../indexes/index-method.ts';
import { BTree } from './btree.ts';

/** A B-tree needs nothing of a type but its `compare`. The planner finds its ranges itself, so a probe is just a value. */
export const BTREE_KEYS: KeyClass<Datum> = {
  strategy: ({ comparison }) => (comparison === '=' ? (operand) => operand : undefined),
};

export const BTREE: IndexMethod = {
  oid: 403 as Oid,
  name: 'btree',
  capabilities: ['order', 'unique', 'many columns', 'include', 'rows', 'nulls'],
  parameters: { fillfactor: FILL_FACTOR, deduplicate_items: { kind: 'boolean' } },
  open(descriptor, file) {
    const { fillfactor, deduplicate_items: deduplicate = 'on' } = descriptor.options;
    const fillFactor = fillfactor === undefined ? undefined : Math.round(Number(fillfactor));
    return new BTree({ ...descriptor, fillFactor, deduplicate: parseBooleanWord(deduplicate) }, file);
  },
  estimate: (facts) => treeWork(facts, 1),
};
