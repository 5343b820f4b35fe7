/** The objects that live in code rather than in the catalog's heaps, under the OIDs that PostgreSQL gives them. */
import type { IndexMethod, OperatorClass } from '@quintet/access';
import { DEFAULT_TABLESPACE_OID, GLOBAL_TABLESPACE_OID } from '@quintet/format';
import { assert, isUserOid, INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import {
  arrayType,
  builtinTypeOid,
  type CastDeclaration,
  CollationOid,
  type DataType,
  type Environment,
  findTypeFacts,
  NamespaceOid,
  NO_TYPMOD,
  type OperatorDeclaration,
  type Routine,
  textType,
} from '@quintet/types';
import type { ColumnDefinition, Definition, SystemDefinition } from '../objects/definitions.ts';
import type { Languages } from '../lookup/user-routines.ts';
import type { ExternalAccess } from '../objects/external-tables.ts';
import { ObjectSet } from '../objects/object-set.ts';
import { builtInTextSearch, type DictionaryDefinition } from '../objects/text-search.ts';
import collations from './collations.json' with { type: 'json' };
import { ComputedRows, type RowSource, type SystemRow } from './computed-rows.ts';
import relations from './relations.json' with { type: 'json' };

export interface Extension {
  readonly name: string;
  readonly version: string;
  readonly comment: string;
  /** Their namespace is wherever the extension is installed. */
  readonly routines: readonly Routine[];
  readonly operators?: readonly OperatorDeclaration[];
  /** Its text search dictionaries, by name. */
  readonly dictionaries?: Readonly<Record<string, Pick<DictionaryDefinition, 'template' | 'options'>>>;
  readonly indexMethods?: readonly IndexMethod[];
  readonly operatorClasses?: readonly OperatorClass[];
  /** Without their array types. */
  readonly types?: readonly DataType[];
  readonly casts?: readonly (CastDeclaration & { readonly oid: Oid })[];
  readonly tables?: readonly ExternalAccess[];
  /** SQL that makes the rest of it. */
  readonly script?: string;
}

/** The built-in types and routines. Their implementations lie in a higher package, which hands them in. */
export interface Builtins {
  /** Without their array types. */
  readonly types: readonly DataType[];
  readonly extensions: readonly Extension[];
  readonly indexMethods: readonly IndexMethod[];
  readonly operatorClasses: readonly OperatorClass[];
  /** The functions in `information_schema`. */
  readonly standardRoutines: readonly Routine[];
  routine(oid: Oid): Routine | undefined;
  /** Throws 0A000 for a name that PostgreSQL has and Quintet lacks. */
  routinesNamed(name: string): readonly Routine[];
  operator(oid: Oid): OperatorDeclaration | undefined;
  operatorsNamed(name: string): readonly OperatorDeclaration[];
  cast(source: Oid, target: Oid): CastDeclaration | undefined;
  allRoutines(): readonly Routine[];
  allOperators(): readonly OperatorDeclaration[];
  allCasts(): readonly (CastDeclaration & { readonly oid: Oid })[];
}

/** How to compute the rows of each system relation, by names such as `pg_catalog.pg_class`. */
export type SystemRelations = Readonly<Record<string, RowSource<never>>>;

export const INFORMATION_SCHEMA_OID = 13207 as Oid;

const SCHEMAS = {
  pg_catalog: NamespaceOid.pg_catalog,
  pg_toast: NamespaceOid.pg_toast,
  information_schema: INFORMATION_SCHEMA_OID,
};
const TABLESPACES = { pg_default: DEFAULT_TABLESPACE_OID, pg_global: GLOBAL_TABLESPACE_OID };
/** The language is a part of the engine, but tools expect to find it installed. */
const PLPGSQL: Definition = {
  kind: 'extension',
  oid: 13562 as Oid,
  name: 'plpgsql',
  namespace: NamespaceOid.pg_catalog,
  version: '1.0',
  comment: 'PL/pgSQL procedural language',
};
const PROVIDERS = { d: 'default', c: 'libc', i: 'icu' } as const;
const RELATION_FACTS: Readonly<Record<string, string>> = relations;

export function postgresHasRelation(schema: string, name: string): boolean {
  return Object.hasOwn(RELATION_FACTS, `${schema}.${name}`);
}

/** The OID by which `pg_depend` and `pg_description` name one of the catalogs. */
export function catalogOid(name: string): Oid | undefined {
  return postgresHasRelation('pg_catalog', name) ? (parseInt(RELATION_FACTS[`pg_catalog.${name}`]!) as Oid) : undefined;
}

export function catalogRowType(name: string): Oid | undefined {
  return catalogOid(name) && (Number(RELATION_FACTS[`pg_catalog.${name}`]!.split('|')[1]) as Oid);
}

export function notLoaded(what: string): SqlError {
  return new SqlError('undefined_file', `${what} belongs to an extension that is not loaded`, {
    hint: 'Add its module to shared_preload_libraries.',
  });
}

export class BuiltInObjects {
  readonly objects = new ObjectSet();
  readonly types = new Map<Oid, DataType>();
  /** Those of the extensions that are loaded, whether or not a database has installed them. */
  readonly extensionTypes = new Map<Oid, DataType>();
  readonly typesByName = new Map<string, DataType>();
  readonly #rowSources = new Map<Oid, RowSource<Environment>>();

  constructor(
    readonly routines: Builtins,
    systemRelations: SystemRelations,
    readonly languages: Languages,
  ) {
    for (const element of routines.types) {
      for (const type of element.arrayOid === INVALID_OID ? [element] : [element, arrayType(element)]) {
        this.types.set(type.oid, type);
        this.typesByName.set(type.name, type);
      }
    }
    for (const [name, oid] of Object.entries(SCHEMAS)) this.#add({ kind: 'schema', oid, name, namespace: INVALID_OID });
    for (const [name, oid] of Object.entries(TABLESPACES)) {
      this.#add({ kind: 'tablespace', oid, name, namespace: INVALID_OID, location: '', options: {} });
    }
    for (const type of routines.extensions.flatMap(({ types = [] }) => types))
      this.extensionTypes.set(type.oid, type).set(type.arrayOid, type);
    this.#add(PLPGSQL);
    for (const [name, facts] of Object.entries(collations)) {
      const [oid, provider, locale = name] = facts.split('|') as [string, keyof typeof PROVIDERS, string?];
      const namespace = NamespaceOid.pg_catalog;
      this.objects.addPinned({
        kind: 'collation',
        oid: Number(oid) as Oid,
        name,
        namespace,
        provider: PROVIDERS[provider],
        locale,
      });
    }
    for (const definition of builtInTextSearch()) this.#add(definition);
    for (const [name, rows] of Object.entries(systemRelations)) {
      const definition = this.systemDefinition(name);
      this.objects.addPinned(definition);
      this.#rowSources.set(definition.oid, rows as RowSource<Environment>);
    }
  }

  has(oid: Oid): boolean {
    return !isUserOid(oid) && oid !== NamespaceOid.public;
  }

  /** It may be an extension's, as may a class. */
  indexMethod(name: string): IndexMethod {
    const { indexMethods, extensions } = this.routines;
    const method = [...indexMethods, ...extensions.flatMap((each) => each.indexMethods ?? [])].find(
      (each) => each.name === name,
    );
    if (method) return method;
    throw new SqlError('undefined_object', `access method "${name}" does not exist`);
  }

  operatorClass(oid: Oid): OperatorClass {
    const { operatorClasses, extensions } = this.routines;
    const isIt = (each: OperatorClass): boolean => each.oid === oid;
    const found = operatorClasses.find(isIt) ?? extensions.flatMap((each) => each.operatorClasses ?? []).find(isIt);
    if (found) return found;
    throw new SqlError('undefined_object', `operator class with OID ${oid} does not exist`);
  }

  externalAccess(kind: ExternalAccess['kind'], name: string): ExternalAccess {
    const found = this.routines.extensions
      .flatMap(({ tables = [] }) => tables)
      .find((each) => each.kind === kind && each.name === name);
    if (found) return found;
    throw notLoaded(`${kind} "${name}"`);
  }

  /** Undefined unless the relation's rows come from another service. */
  gather(relation: Oid, env: Environment): Task<Iterable<SystemRow>> | undefined {
    const source = this.#rowSources.get(relation)!;
    return 'gather' in source ? source.gather(env) : undefined;
  }

  rowsOf(relation: Oid, env: Environment, gathered: Iterable<SystemRow> = []): ComputedRows {
    const source = this.#rowSources.get(relation)!;
    return new ComputedRows(this.objects.get(relation, 'system'), 'gather' in source ? () => gathered : source, env);
  }

  #add(definition: Definition): void {
    this.objects.set(definition.oid, definition);
  }

  /** With PostgreSQL's OIDs and columns. */
  systemDefinition(qualifiedName: string): SystemDefinition {
    assert(Object.hasOwn(RELATION_FACTS, qualifiedName), `PostgreSQL has no relation ${qualifiedName}`);
    const [schema, name] = qualifiedName.split('.') as [keyof typeof SCHEMAS, string];
    const [oid, rowType, kind, columns] = RELATION_FACTS[qualifiedName]!.split('|');
    const parse = (): ColumnDefinition[] =>
      columns!.split(',').map((column, index) => this.#systemColumn(column, index + 1));
    let parsed: ColumnDefinition[] | undefined;
    return {
      kind: 'system',
      oid: Number(oid) as Oid,
      name,
      namespace: SCHEMAS[schema],
      rowType: Number(rowType) as Oid,
      arrayType: INVALID_OID,
      isView: kind === 'v',
      // Most programs never read most of these relations.
      get columns() {
        return (parsed ??= parse());
      },
    };
  }

  /** A column whose type Quintet lacks holds text. */
  #systemColumn(declaration: string, attnum: number): ColumnDefinition {
    const [name, spelling] = declaration.split(' ') as [string, string];
    const isKnown = findTypeFacts(spelling.replace('[]', '')) !== undefined;
    const type = (isKnown && this.types.get(builtinTypeOid(spelling))) || textType;
    const collation = type.collation === INVALID_OID ? INVALID_OID : CollationOid.C;
    return { name, attnum, type: type.oid, typmod: NO_TYPMOD, collation };
  }
}
