/**
 * The definitions in memory, in layers:
 *
 *     one transaction's changes      seen by that transaction alone
 *     all that is committed          the mirror of the catalog's heaps
 *     the built-in objects           made from code
 *
 * A layer shows whatever lies below it at the moment of asking. So a transaction sees what others commit at once,
 * at any isolation level, as it does in PostgreSQL.
 */
import { assert, INVALID_OID, type Oid } from '@quintet/runtime';
import {
  definesType,
  type Definition,
  type DefinitionOf,
  type IndexDefinition,
  type NameClass,
  nameClassesOf,
  type SequenceDefinition,
  typeOidOf,
} from './definitions.ts';
import { LayeredMap } from './layered-map.ts';
import type { RelationStatistics } from './statistics.ts';

export function nameKey(nameClass: NameClass, namespace: Oid, name: string): string {
  return `${nameClass} ${namespace} ${name}`;
}

export function nameKeysOf(definition: Definition): string[] {
  return nameClassesOf(definition).map((nameClass) => nameKey(nameClass, definition.namespace, definition.name));
}

/** The OIDs of an object's parts: its row and array types, its TOAST relations, its constraints and defaults. */
function partsOf(definition: Definition): Oid[] {
  const parts = definesType(definition) ? [typeOidOf(definition), definition.arrayType] : [];
  if ('checks' in definition) parts.push(...definition.checks.map(({ oid }) => oid));
  if (definition.kind === 'table' && definition.toast) parts.push(definition.toast.oid, definition.toast.indexOid);
  if (definition.kind === 'index' && definition.constraint) parts.push(definition.constraint.oid);
  if ('rowType' in definition) parts.push(...definition.columns.flatMap((column) => column.default?.oid ?? []));
  return parts.filter((oid) => oid !== INVALID_OID);
}

/** The table that an index or a sequence belongs to. */
function tableOf(definition: Definition | undefined): Oid | undefined {
  if (definition?.kind === 'index') return definition.table;
  return definition?.kind === 'sequence' ? definition.owner?.table : undefined;
}

export class ObjectSet {
  readonly #definitions: LayeredMap<Oid, Definition>;
  readonly #statistics: LayeredMap<Oid, RelationStatistics>;
  readonly #names: LayeredMap<string, Oid>;
  readonly #owners: LayeredMap<Oid, Oid>;
  /** What has belonged to each table in this layer. Two transactions may add to one table's list at once. */
  readonly #belongings = new Map<Oid, Set<Oid>>();

  constructor(private readonly below?: ObjectSet) {
    this.#definitions = new LayeredMap(below && below.#definitions);
    this.#statistics = new LayeredMap(below && below.#statistics);
    this.#names = new LayeredMap(below && below.#names);
    this.#owners = new LayeredMap(below && below.#owners);
  }

  find(oid: Oid): Definition | undefined {
    return this.#definitions.get(oid);
  }

  /** For an object that is known to exist, and to be of one of these kinds. */
  get<Kind extends Definition['kind']>(oid: Oid, ...kinds: Kind[]): DefinitionOf<Kind> {
    const definition = this.find(oid);
    assert(definition && (kinds as string[]).includes(definition.kind), `there is no ${kinds.join(' or ')} ${oid}`);
    return definition as DefinitionOf<Kind>;
  }

  named(nameClass: NameClass, namespace: Oid, name: string): Definition | undefined {
    const oid = this.#names.get(nameKey(nameClass, namespace, name));
    return oid === undefined ? undefined : this.find(oid);
  }

  /** The object that has this OID, or has a part with it. */
  ownerOf(oid: Oid): Definition | undefined {
    return this.find(this.#owners.get(oid) ?? oid);
  }

  /** In the order of their OIDs, which is the order in which they were made. */
  all<Kind extends Definition['kind'] = Definition['kind']>(...kinds: Kind[]): DefinitionOf<Kind>[] {
    const isWanted = (definition: Definition): definition is DefinitionOf<Kind> =>
      kinds.length === 0 || (kinds as string[]).includes(definition.kind);
    return [...this.#definitions.values()].filter(isWanted).sort((a, b) => a.oid - b.oid);
  }

  indexesOf(table: Oid): IndexDefinition[] {
    return this.#belongingsOf(table).filter((definition) => definition.kind === 'index');
  }

  sequencesOf(table: Oid): SequenceDefinition[] {
    return this.#belongingsOf(table).filter((definition) => definition.kind === 'sequence');
  }

  statisticsOf(relation: Oid): RelationStatistics | undefined {
    return this.#statistics.get(relation);
  }

  /** Adds, replaces or removes a definition. Returns a function that takes the change back. */
  set(oid: Oid, definition: Definition | undefined): () => void {
    const previous = this.find(oid);
    const undo = [this.#definitions.set(oid, definition)];
    for (const [each, target] of [[previous, undefined] as const, [definition, oid] as const]) {
      if (!each) continue;
      for (const key of nameKeysOf(each)) undo.push(this.#names.set(key, target));
      for (const part of partsOf(each)) undo.push(this.#owners.set(part, target));
    }
    const table = tableOf(definition);
    if (table !== undefined) this.#belongings.set(table, (this.#belongings.get(table) ?? new Set<Oid>()).add(oid));
    // The lists may hold more than the truth, since readers check each entry. They go when their table does.
    if (!definition && !this.below?.find(oid)) {
      const forgotten = this.#belongings.get(oid);
      if (forgotten && this.#belongings.delete(oid)) undo.push(() => void this.#belongings.set(oid, forgotten));
    }
    return () => undo.reverse().forEach((step) => step());
  }

  setStatistics(relation: Oid, statistics: RelationStatistics | undefined): () => void {
    return this.#statistics.set(relation, statistics);
  }

  #belongingsOf(table: Oid): Definition[] {
    return [...new Set(this.#candidatesOf(table))]
      .sort((a, b) => a - b)
      .flatMap((oid) => this.find(oid) ?? [])
      .filter((definition) => tableOf(definition) === table);
  }

  #candidatesOf(table: Oid): Oid[] {
    return [...(this.below ? this.below.#candidatesOf(table) : []), ...(this.#belongings.get(table) ?? [])];
  }
}
