/** What `pg_type` says of each of PostgreSQL's built-in types, whether or not Quintet has it. */
import { assert, type Oid } from '@quintet/runtime';
import type { DiskForm } from '../declarations/data-type.ts';
import table from './types.json' with { type: 'json' };

export interface TypeFacts {
  readonly oid: Oid;
  readonly arrayOid: Oid;
  readonly collation: Oid;
  readonly category: string;
  readonly preferred: boolean;
  readonly pseudo: boolean;
  readonly length: number;
  readonly alignment: DiskForm['alignment'];
  readonly storage: DiskForm['storage'];
  readonly displayName: string;
  /** The input, output, receive and send functions. */
  readonly ioFunctions: readonly Oid[];
}

/** The letters of `typalign` and `typstorage`. */
export const ALIGNMENTS = { c: 1, s: 2, i: 4, d: 8 } as const;
export const STORAGES = { p: 'plain', m: 'main', e: 'external', x: 'extended' } as const;

const FACTS: Readonly<Record<string, string>> = table;
const PARSED = new Map<string, TypeFacts>();

export function findTypeFacts(name: string): TypeFacts | undefined {
  if (!PARSED.has(name) && Object.hasOwn(FACTS, name)) PARSED.set(name, parseFacts(name));
  return PARSED.get(name);
}

function parseFacts(name: string): TypeFacts {
  const [oid, arrayOid, collation, category, preferred, kind, length, alignment, storage, displayName, ...io] =
    FACTS[name]!.split('|');
  return {
    oid: Number(oid) as Oid,
    arrayOid: Number(arrayOid) as Oid,
    collation: Number(collation) as Oid,
    category: category!,
    preferred: preferred === 'p',
    pseudo: kind === 'p',
    length: Number(length),
    alignment: ALIGNMENTS[alignment as keyof typeof ALIGNMENTS],
    storage: STORAGES[storage as keyof typeof STORAGES],
    displayName: displayName!,
    ioFunctions: io.map((text) => Number(text) as Oid),
  };
}

export function typeFacts(name: string): TypeFacts {
  const facts = findTypeFacts(name);
  assert(facts, `PostgreSQL has no type ${name}`);
  return facts;
}

/** The OID of a type as signatures spell it: `int4`, `text[]`. */
export function builtinTypeOid(spelling: string): Oid {
  return spelling.endsWith('[]') ? typeFacts(spelling.slice(0, -2)).arrayOid : typeFacts(spelling).oid;
}
