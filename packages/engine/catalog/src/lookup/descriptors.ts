/**
 * Turns definitions into what statements work with: types that can parse and compare, and relations with their
 * indexes. Each is made when first wanted, and all are thrown away together when anything in the catalog changes.
 */
import { BTREE, BTREE_KEYS, type IndexMethod, type KeyClass } from '@quintet/access';
import { assert, INVALID_OID, type Oid, parseBooleanWord, SqlError, unsupported } from '@quintet/runtime';
import {
  arrayType,
  baseType,
  boolType,
  byteaType,
  clipToBytes,
  codePointCollation,
  type Collation,
  compositeType,
  type DataType,
  domainType,
  type EnumLabel,
  enumType,
  icuCollation,
  int8Type,
  MAX_NAME_BYTES,
  TypeOid,
  NO_TYPMOD,
  type RangeFamily,
  rangeFamily,
  type TypeIdentity,
  type Routine,
} from '@quintet/types';
import { type BuiltInObjects, notLoaded } from '../built-in/built-in-objects.ts';
import {
  type CheckDefinition,
  type ColumnDefinition,
  definesType,
  type EnumDefinition,
  type ExtensionDefinition,
  type IndexColumnDefinition,
  type IndexDefinition,
  type StorageOptions,
  isRelation,
  type RangeDefinition,
  type RelationDefinition,
  type TableDefinition,
  type TypeDefinition,
  typeOidOf,
} from '../objects/definitions.ts';
import type { ObjectSet } from '../objects/object-set.ts';
import { storedFilesOf } from '../objects/parts.ts';
import { NEVER_MEASURED, unpackDatum, unpackStatistics } from '../objects/statistics.ts';
import type { CheckConstraint, Column, ColumnStatistics, Index, Relation } from '../relation.ts';
import { mapBound, Partitioning } from './partitioning.ts';
import type { SearchPath } from './search-path.ts';
import { binaryCast, userRoutine } from './user-routines.ts';
import {
  type External,
  type ExternalAccess,
  type ExternalPlace,
  type UserMappingDefinition,
  userMappingName,
} from '../objects/external-tables.ts';
import { PUBLIC } from '../security/acl.ts';
import { isRoutine } from '../objects/programs.ts';

const SEQUENCE_COLUMNS: readonly ColumnDefinition[] = Object.entries({
  last_value: int8Type,
  log_cnt: int8Type,
  is_called: boolType,
}).map(([name, { oid }], index) => ({
  name,
  attnum: index + 1,
  type: oid,
  typmod: NO_TYPMOD,
  collation: INVALID_OID,
  notNull: true,
}));

const TOAST_COLUMN_TYPES = { chunk_id: TypeOid.oid, chunk_seq: TypeOid.int4, chunk_data: TypeOid.bytea };

export function columnDefinitionsOf(relation: RelationDefinition): readonly ColumnDefinition[] {
  if (relation.kind === 'sequence') return SEQUENCE_COLUMNS;
  if (relation.kind !== 'index') return relation.columns;
  return relation.columns.map(({ name, type, typmod, collation, statisticsTarget }, index) => ({
    name,
    statisticsTarget,
    attnum: index + 1,
    type,
    typmod,
    collation,
  }));
}

export function remember<Key, Value>(cache: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key)!;
}

function inNameOrder(checks: readonly CheckDefinition[]): CheckConstraint[] {
  return checks
    .map(({ name, expression, validated }) => ({ name, expression: expression.tree, validated }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

export class Descriptors {
  readonly #types = new Map<Oid, DataType>();
  readonly #relations = new Map<Oid, Relation>();
  readonly #ranges = new Map<Oid, RangeFamily>();
  readonly #routines = new Map<Oid, Routine>();
  readonly #collations = new Map<Oid, Collation>();
  readonly #statistics = new Map<string, ColumnStatistics | undefined>();

  constructor(
    private readonly objects: ObjectSet,
    private readonly builtIn: BuiltInObjects,
    private readonly path: SearchPath,
    private readonly role: Oid,
    private readonly uncommittedLabels?: ReadonlySet<Oid>,
  ) {}

  findType(oid: Oid): DataType | undefined {
    const known = this.builtIn.types.get(oid) ?? this.#types.get(oid);
    if (known) return known;
    const definition = this.objects.ownerOf(oid);
    if (definition?.kind === 'extension' && definition.oid !== oid)
      return remember(this.#types, oid, () => this.#extensionType(definition, oid));
    if (!definition || !definesType(definition)) return undefined;
    if (oid === typeOidOf(definition)) return remember(this.#types, oid, () => this.#makeType(definition));
    if (oid !== definition.arrayType) return undefined;
    const name = clipToBytes(`_${definition.name}`, MAX_NAME_BYTES);
    return remember(this.#types, oid, () => arrayType(this.type(typeOidOf(definition)), name));
  }

  type(oid: Oid): DataType {
    const type = this.findType(oid);
    if (!type && this.builtIn.has(oid)) throw unsupported(`the type with OID ${oid}`);
    assert(type, `there is no type ${oid}`);
    return type;
  }

  relation(oid: Oid): Relation {
    return this.#relations.get(oid) ?? remember(this.#relations, oid, () => this.#makeRelation(oid));
  }

  /** One that a user has defined. */
  findRoutine(oid: Oid): Routine | undefined {
    const definition = this.objects.find(oid);
    if (definition?.kind === 'cast')
      return binaryCast(definition, this.type(definition.source), this.type(definition.target));
    if (!isRoutine(definition)) return undefined;
    return remember(this.#routines, oid, () => userRoutine(definition, this.builtIn.languages));
  }

  collation(oid: Oid): Collation {
    return remember(this.#collations, oid, () => {
      const { name, provider, locale } = this.objects.get(oid, 'collation');
      return provider === 'icu' ? icuCollation(oid, name, locale) : codePointCollation(oid, name);
    });
  }

  statistics(relation: Oid, attnum: number): ColumnStatistics | undefined {
    return remember(this.#statistics, `${relation}.${attnum}`, () => {
      const packed = this.objects.statisticsOf(relation)?.columns[attnum];
      const type = packed && this.relation(relation).columns[attnum - 1]?.type;
      return packed && type?.oid === packed.type ? unpackStatistics(type, packed) : undefined;
    });
  }

  column(definition: ColumnDefinition): Column {
    const { name, attnum, typmod, collation, dropped, identity, missingValue } = definition;
    const type = dropped
      ? { ...byteaType, oid: INVALID_OID, disk: { ...byteaType.disk, ...dropped } }
      : this.type(definition.type);
    return {
      name,
      type,
      typmod,
      collation,
      attnum,
      dropped: dropped !== undefined,
      notNull: definition.notNull ?? false,
      default: definition.default?.tree,
      generated: definition.generated ?? false,
      identity,
      missingValue: missingValue === undefined ? null : unpackDatum(type, missingValue),
    };
  }

  #identityOf(definition: TypeDefinition): TypeIdentity {
    const { name, namespace } = definition;
    const displayName = this.path.displayName('type', namespace, name);
    return {
      oid: typeOidOf(definition),
      name,
      namespace,
      arrayOid: definition.arrayType,
      displayName: () => displayName,
    };
  }

  #rangeFamily(range: RangeDefinition): RangeFamily {
    return remember(this.#ranges, range.oid, () => {
      const multirange = this.objects.get(range.multirange, 'multirange');
      const collation = range.collation === INVALID_OID ? undefined : this.collation(range.collation);
      return rangeFamily(this.#identityOf(range), this.#identityOf(multirange), this.type(range.subtype), {
        collation,
      });
    });
  }

  indexMethod({ method }: IndexDefinition): IndexMethod {
    return method === undefined ? BTREE : this.builtIn.indexMethod(method);
  }

  /** `options` are the index's. */
  keyClass({ classOid, type, collation, classOptions }: IndexColumnDefinition, options: StorageOptions): KeyClass {
    if (classOid === undefined) return BTREE_KEYS;
    return this.builtIn.operatorClass(classOid).bind({
      type: baseType(this.type(type)),
      collation: collation === INVALID_OID ? undefined : this.collation(collation),
      options: { ...options, ...classOptions },
    });
  }

  keyClasses({ columns, keyCount, options }: IndexDefinition): KeyClass[] {
    return columns.slice(0, keyCount).map((key) => this.keyClass(key, options));
  }

  #extensionType({ name, namespace }: ExtensionDefinition, oid: Oid): DataType {
    const type = this.builtIn.extensionTypes.get(oid);
    if (!type) throw notLoaded(`a type of "${name}"`);
    if (type.oid !== oid) return arrayType(this.type(type.oid));
    const displayName = this.path.displayName('type', namespace, type.name);
    return { ...type, namespace, displayName: () => displayName };
  }

  #external(place: ExternalPlace): External {
    if ('method' in place)
      return { isForeign: false, options: {}, access: () => this.builtIn.externalAccess('table method', place.method) };
    const server = this.objects.get(place.server, 'server');
    const { name, handler, options } = this.objects.get(server.wrapper, 'foreign-data wrapper');
    const access = (): ExternalAccess => {
      if (handler) return this.builtIn.externalAccess('wrapper', handler);
      throw new SqlError('object_not_in_prerequisite_state', `foreign-data wrapper "${name}" has no handler`);
    };
    const [mapping] = [this.role, PUBLIC].flatMap(
      (role) => this.objects.named('user mapping', INVALID_OID, userMappingName(role, server.oid)) ?? [],
    ) as UserMappingDefinition[];
    return {
      isForeign: true,
      options: { ...options, ...server.options, ...mapping?.options, ...place.options },
      access,
    };
  }

  #makeType(definition: TypeDefinition): DataType {
    if (definition.kind === 'range') return this.#rangeFamily(definition).range;
    if (definition.kind === 'multirange')
      return this.#rangeFamily(this.objects.get(definition.range, 'range')).multirange;
    const identity = this.#identityOf(definition);
    if (definition.kind === 'enum') {
      const findLater = (label: Oid): EnumLabel | undefined => {
        const present = this.objects.find(definition.oid);
        return present?.kind === 'enum' ? this.#labelsOf(present).find(({ oid }) => oid === label) : undefined;
      };
      return enumType(identity, this.#labelsOf(definition), findLater);
    }
    if (definition.kind === 'domain') {
      const { base, typmod, notNull, checks, collation } = definition;
      const domain = { base: this.type(base), baseTypmod: typmod, notNull, checks: inNameOrder(checks) };
      return domainType(identity, { ...domain, default: definition.default?.tree }, collation);
    }
    return compositeType(
      identity,
      definition.columns.map((column) => this.column(column)),
      (oid) => this.collation(oid),
    );
  }

  #labelsOf({ labels }: EnumDefinition): EnumLabel[] {
    return labels.map((label) => ({ ...label, uncommitted: this.uncommittedLabels?.has(label.oid) ?? false }));
  }

  #makeRelation(oid: Oid): Relation {
    const definition = this.objects.ownerOf(oid);
    assert(definition && isRelation(definition), `there is no relation ${oid}`);
    if (definition.oid !== oid) return this.#makeToastRelation(definition, oid);
    const { name, namespace, kind } = definition;
    const { pages, tuples, allVisiblePages } = this.objects.statisticsOf(oid) ?? NEVER_MEASURED;
    return {
      oid,
      name,
      namespace,
      kind,
      rowType: 'rowType' in definition ? definition.rowType : INVALID_OID,
      temporary: this.objects.get(namespace, 'schema').temporary ?? false,
      columns: columnDefinitionsOf(definition).map((column) => this.column(column)),
      indexes: this.objects
        .indexesOf(oid)
        .filter(({ state = 'invalid' }) => state === 'invalid')
        .map((index) => this.#makeIndex(index)),
      checks: kind === 'table' ? inNameOrder(definition.checks) : [],
      foreignKeys: this.objects.foreignKeysOf(oid).filter(({ parent }) => parent?.side !== 'referencedTable'),
      referencedBy: this.objects.foreignKeysOf(oid, 'referencedTable').filter(({ parent }) => parent?.side !== 'table'),
      ...(kind === 'table' ? this.#familyOf(definition) : { children: [] }),
      triggers: this.objects.triggersOf(oid),
      ...(kind === 'table' &&
        definition.external && { kind: 'external table', external: this.#external(definition.external) }),
      viewQuery: kind === 'view' ? definition.query.tree : undefined,
      checkOption:
        kind === 'view' ? (definition.options.check_option?.toLowerCase() as Relation['checkOption']) : undefined,
      isBarrier: kind === 'view' && parseBooleanWord(definition.options.security_barrier ?? 'off') === true,
      isInvoker: kind === 'view' && parseBooleanWord(definition.options.security_invoker ?? 'off') === true,
      insteadTriggers: this.objects
        .triggersOf(oid)
        .flatMap(({ timing, events }) => (timing === 'instead of' ? events : [])),
      materialized: kind === 'table' ? definition.materialized : undefined,
      rules: this.objects.rulesOf(oid),
      pages,
      tuples,
      allVisiblePages,
    };
  }

  #familyOf(table: TableDefinition): Pick<Relation, 'children' | 'partitioning' | 'partitionOf'> {
    const children = this.objects.childrenOf(table.oid);
    const partitionOf = table.bound && table.parents![0];
    if (!table.partitionKey) {
      const readable = children.filter((child) => !child.temporary || child.namespace === this.path.temporarySchema);
      return { children: readable.map(({ oid }) => oid), partitionOf };
    }
    const keys = table.partitionKey.columns.map(({ attnum, expression, type, collation }) => ({
      attnum,
      expression: expression?.tree,
      type,
      collation,
      dataType: this.type(type),
      order: collation === INVALID_OID ? undefined : this.collation(collation),
    }));
    const partitions = children.map(({ oid, bound, detaching }) => ({
      oid,
      detaching,
      bound: mapBound(bound!, (packed, key) => unpackDatum(keys[key]!.dataType, packed)),
    }));
    const partitioning = new Partitioning(table.partitionKey.strategy, keys, partitions);
    const attached = partitioning.partitions.filter(({ detaching }) => !detaching);
    return { children: attached.map(({ oid }) => oid), partitioning, partitionOf };
  }

  #makeToastRelation(owner: RelationDefinition, oid: Oid): Relation {
    const [, table, index] = storedFilesOf(owner);
    const { name, namespace } = oid === table!.oid ? table! : index!;
    const columns = Object.entries(TOAST_COLUMN_TYPES).map(([column, type], position) =>
      this.column({ name: column, attnum: position + 1, type, typmod: NO_TYPMOD, collation: INVALID_OID }),
    );
    const bare = {
      indexes: [],
      checks: [],
      foreignKeys: [],
      referencedBy: [],
      triggers: [],
      children: [],
      rules: [],
      materialized: undefined,
      partitionOf: undefined,
      rowType: INVALID_OID,
      viewQuery: undefined,
    };
    const kind = oid === table!.oid ? 'table' : 'index';
    return {
      ...this.relation(owner.oid),
      ...bare,
      ...NEVER_MEASURED,
      oid,
      name,
      namespace,
      kind,
      columns,
      toastOf: owner.oid,
    };
  }

  #makeIndex(definition: IndexDefinition): Index {
    const { oid, name, columns, keyCount, unique, constraint, predicate, state, parent } = definition;
    const classes = this.keyClasses(definition);
    return {
      oid,
      name,
      valid: !state,
      parent,
      columns: columns.map(
        ({ attnum, expression, type, collation, descending = false, nullsFirst = false }, position) => ({
          attnum,
          expression: expression?.tree,
          type,
          collation,
          descending,
          nullsFirst,
          keyClass: classes[position],
        }),
      ),
      keyCount,
      method: this.indexMethod(definition),
      options: definition.options,
      exclusions: definition.exclusions,
      unique,
      primary: constraint?.primary ?? false,
      constraint: constraint && name,
      deferral: constraint?.deferral,
      predicate: predicate?.tree,
      pages: this.objects.statisticsOf(oid)?.pages ?? 0,
    };
  }
}
