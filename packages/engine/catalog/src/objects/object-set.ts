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
  type ForeignKeyDefinition,
  identityOf,
  type IndexDefinition,
  type NameClass,
  nameClassesOf,
  type Reference,
  type SequenceDefinition,
  type StatisticsDefinition,
  type TableDefinition,
  typeOidOf,
} from './definitions.ts';
import { dependenciesOfDefinition, type Dependency } from './dependencies.ts';
import { LayeredIndex } from './layered-index.ts';
import { LayeredMap } from './layered-map.ts';
import { isRoutine, type RuleDefinition, type TriggerDefinition } from './programs.ts';
import type { PolicyDefinition } from '../security/roles.ts';
import type { RelationStatistics } from './statistics.ts';

function nameKey(nameClass: NameClass, namespace: Oid, name: string): string {
  return `${nameClass} ${namespace} ${name}`;
}

export function nameKeysOf(definition: Definition): string[] {
  return nameClassesOf(definition).map((nameClass) => nameKey(nameClass, ...identityOf(definition)));
}

/** The OIDs of an object's parts: its row and array types, its TOAST relations, its constraints and defaults. */
function partsOf(definition: Definition): Oid[] {
  const parts = definesType(definition) ? [typeOidOf(definition), definition.arrayType] : [];
  if ('constructors' in definition) parts.push(...definition.constructors);
  if (definition.kind === 'extension') parts.push(...(definition.types ?? []));
  if ('checks' in definition) parts.push(...definition.checks.map(({ oid }) => oid));
  if (definition.kind === 'table' && definition.toast) parts.push(definition.toast.oid, definition.toast.indexOid);
  if ('constraint' in definition && definition.constraint) parts.push(definition.constraint.oid);
  if ('rowType' in definition) parts.push(...definition.columns.flatMap((column) => column.default?.oid ?? []));
  return parts.filter((oid) => oid !== INVALID_OID);
}

function referencedBy(definition: Definition | undefined): Oid[] {
  return definition ? dependenciesOfDefinition(definition).map(({ referenced }) => referenced.oid) : [];
}

function constraintKeysOf(definition: Definition | undefined): string[] {
  if (!definition) return [];
  const checks = 'checks' in definition ? definition.checks : [];
  const constraints =
    definition.kind === 'foreign key' || (definition.kind === 'index' && definition.constraint) ? [definition] : checks;
  return constraints.map(({ name }) => `${definition.namespace} ${name}`);
}

function overloadKeysOf(definition: Definition | undefined): string[] {
  if (isRoutine(definition)) return [`routine ${definition.name}`];
  return definition?.kind === 'operator' ? [`operator ${definition.name}`] : [];
}

export class ObjectSet {
  readonly #definitions: LayeredMap<Oid, Definition>;
  readonly #statistics: LayeredMap<Oid, RelationStatistics>;
  readonly #names: LayeredMap<string, Oid>;
  readonly #owners: LayeredMap<Oid, Oid>;
  readonly #referrers: LayeredIndex<Oid>;
  readonly #constraints: LayeredIndex<string>;
  readonly #overloads: LayeredIndex<string>;
  readonly #kinds: LayeredIndex<string>;
  #changes = 0;
  /** One table's indexes, keys, triggers, rules and children are asked for in a row, and it may have thousands. */
  #lastReferrers: { readonly key: string; readonly found: readonly Definition[] } | undefined;

  constructor(private readonly below?: ObjectSet) {
    this.#definitions = new LayeredMap(below && below.#definitions);
    this.#statistics = new LayeredMap(below && below.#statistics);
    this.#names = new LayeredMap(below && below.#names);
    this.#owners = new LayeredMap(below && below.#owners);
    this.#referrers = new LayeredIndex(below && below.#referrers);
    this.#constraints = new LayeredIndex(below && below.#constraints);
    this.#overloads = new LayeredIndex(below && below.#overloads);
    this.#kinds = new LayeredIndex(below && below.#kinds);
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

  /** The routines or the operators of one name, in all schemas. */
  overloads(nameClass: 'routine' | 'operator', name: string): Definition[] {
    const key = `${nameClass} ${name}`;
    return [...new Set(this.#overloads.candidates(key))]
      .flatMap((oid) => this.find(oid) ?? [])
      .filter((definition) => overloadKeysOf(definition).includes(key));
  }

  /** In the order of their names, which is the order in which they fire. */
  triggersOf(table: Oid): TriggerDefinition[] {
    return this.#referrersOf([table])
      .filter((each): each is TriggerDefinition => each.kind === 'trigger' && each.table === table)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The object that has this OID, or has a part with it. */
  ownerOf(oid: Oid): Definition | undefined {
    return this.find(this.#owners.get(oid) ?? oid);
  }

  /** In the order of their OIDs, which is the order in which they were made. */
  all<Kind extends Definition['kind'] = Definition['kind']>(...kinds: Kind[]): DefinitionOf<Kind>[] {
    const found =
      kinds.length === 0
        ? this.#definitions.values()
        : Array.from(new Set(kinds.flatMap((kind) => this.#kinds.candidates(kind))), (oid) => this.find(oid)).filter(
            (definition) => definition && (kinds as string[]).includes(definition.kind),
          );
    return (found as DefinitionOf<Kind>[]).sort((a, b) => a.oid - b.oid);
  }

  indexesOf(table: Oid): IndexDefinition[] {
    return this.#referrersOf([table]).filter(
      (each): each is IndexDefinition => each.kind === 'index' && each.table === table,
    );
  }

  /** Those that the table has, or with `referencedTable` those that refer to it. */
  foreignKeysOf(table: Oid, side: 'table' | 'referencedTable' = 'table'): ForeignKeyDefinition[] {
    return this.#referrersOf([table]).filter(
      (each): each is ForeignKeyDefinition => each.kind === 'foreign key' && each[side] === table,
    );
  }

  /** In the order of their names, which is the order in which they apply. */
  rulesOf(table: Oid): RuleDefinition[] {
    return this.#referrersOf([table])
      .filter((each): each is RuleDefinition => each.kind === 'rule' && each.table === table)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** In the order of their names. */
  policiesOf(table: Oid): PolicyDefinition[] {
    return this.#referrersOf([table])
      .filter((each): each is PolicyDefinition => each.kind === 'policy' && each.table === table)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The tables that inherit directly from it, or its partitions. */
  childrenOf(table: Oid): TableDefinition[] {
    return this.#referrersOf([table]).filter(
      (each): each is TableDefinition => each.kind === 'table' && (each.parents?.includes(table) ?? false),
    );
  }

  /** Whether it is a partitioned table or an index of one, whose file stays empty and is shown nowhere. */
  isPartitioned(oid: Oid): boolean {
    const found = this.find(oid);
    return found?.kind === 'index' ? this.isPartitioned(found.table) : found?.kind === 'table' && !!found.partitionKey;
  }

  /** The indexes of partitions that are the parts of this one. */
  indexPartsOf(index: Oid): IndexDefinition[] {
    return this.#referrersOf([index]).filter(
      (each): each is IndexDefinition => each.kind === 'index' && each.parent === index,
    );
  }

  /** The copies of a foreign key for the partitions on either side. */
  keyCopiesOf(key: Oid): ForeignKeyDefinition[] {
    return this.#referrersOf([key]).filter(
      (each): each is ForeignKeyDefinition => each.kind === 'foreign key' && each.parent?.oid === key,
    );
  }

  statisticsObjectsOf(table: Oid): StatisticsDefinition[] {
    return this.#referrersOf([table]).filter(
      (each): each is StatisticsDefinition => each.kind === 'statistics object' && each.relation === table,
    );
  }

  sequencesOf(table: Oid): SequenceDefinition[] {
    return this.#referrersOf([table]).filter(
      (each): each is SequenceDefinition => each.kind === 'sequence' && each.owner?.table === table,
    );
  }

  identitySequenceOf(table: Oid, attnum: number): SequenceDefinition | undefined {
    return this.sequencesOf(table).find(({ owner }) => owner!.identity && owner!.attnum === attnum);
  }

  /** What depends directly on a column, or on an object with its columns and types. */
  dependentsOf({ oid, attnum }: Reference): Dependency[] {
    const definition = this.find(oid);
    const oids = definition && !attnum ? [oid, ...partsOf(definition)] : [oid];
    return this.#referrersOf(oids)
      .flatMap(dependenciesOfDefinition)
      .filter(({ referenced }) => oids.includes(referenced.oid) && (!attnum || referenced.attnum === attnum));
  }

  /** Whether any table or domain in the schema has a constraint of this name. */
  hasConstraint(namespace: Oid, name: string): boolean {
    const key = `${namespace} ${name}`;
    return this.#constraints.candidates(key).some((oid) => constraintKeysOf(this.find(oid)).includes(key));
  }

  statisticsOf(relation: Oid): RelationStatistics | undefined {
    return this.#statistics.get(relation);
  }

  /** Adds, replaces or removes a definition. Returns a function that takes the change back. */
  set(oid: Oid, definition: Definition | undefined): () => void {
    const previous = this.find(oid);
    const undo = [
      this.#definitions.set(oid, definition),
      this.#referrers.move(oid, referencedBy(previous), referencedBy(definition)),
      this.#constraints.move(oid, constraintKeysOf(previous), constraintKeysOf(definition)),
      this.#kinds.move(oid, previous ? [previous.kind] : [], definition ? [definition.kind] : []),
      this.#overloads.move(oid, overloadKeysOf(previous), overloadKeysOf(definition)),
    ];
    for (const [each, target] of [[previous, undefined] as const, [definition, oid] as const]) {
      if (!each) continue;
      for (const key of nameKeysOf(each)) undo.push(this.#names.set(key, target));
      for (const part of partsOf(each)) undo.push(this.#owners.set(part, target));
    }
    this.#changes++;
    return () => {
      undo.reverse().forEach((step) => step());
      this.#changes++;
    };
  }

  /**
   * Adds a built-in object that needs only other built-in ones. None of those can be dropped, so what it depends on
   * need not be noted. There are a thousand, and every start would pay for that.
   */
  addPinned(definition: DefinitionOf<'collation' | 'system'>): void {
    const { oid } = definition;
    this.#definitions.set(oid, definition);
    this.#kinds.add(oid, definition.kind);
    for (const key of nameKeysOf(definition)) this.#names.set(key, oid);
    if (definition.kind === 'system' && definition.rowType !== INVALID_OID) this.#owners.set(definition.rowType, oid);
    this.#changes++;
  }

  setStatistics(relation: Oid, statistics: RelationStatistics | undefined): () => void {
    return this.#statistics.set(relation, statistics);
  }

  /** Grows with every change to this layer or to one below it. */
  get revision(): number {
    return this.#changes + (this.below ? this.below.revision : 0);
  }

  #referrersOf(oids: readonly Oid[]): readonly Definition[] {
    const key = `${this.revision} ${oids.join()}`;
    if (this.#lastReferrers?.key !== key) {
      const candidates = new Set(oids.flatMap((oid) => this.#referrers.candidates(oid)));
      const found = [...candidates].sort((a, b) => a - b).map((oid) => this.find(oid));
      this.#lastReferrers = { key, found: found.filter((each) => each !== undefined) };
    }
    return this.#lastReferrers.found;
  }
}

/** All the old names go first, since one may have passed from one object to another. */
export function replaceAll(objects: ObjectSet, changes: ReadonlyMap<Oid, Definition | undefined>): void {
  for (const oid of changes.keys()) objects.set(oid, undefined);
  for (const [oid, definition] of changes) objects.set(oid, definition);
}
