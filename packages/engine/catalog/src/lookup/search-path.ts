/** Resolves names along `search_path`, and writes them back so that they resolve to the same objects. */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { NamespaceOid, quoteIdentifier, splitIdentifiers } from '@quintet/types';
import type { BuiltInObjects } from '../built-in/built-in-objects.ts';
import type { QualifiedName } from '../catalog.ts';
import type { Definition, NameClass } from '../objects/definitions.ts';
import type { ObjectSet } from '../objects/object-set.ts';
import { Privilege } from '../security/acl.ts';
import type { Rights } from '../security/rights.ts';

/** How any session names its own schema of temporary objects. */
export const TEMPORARY_SCHEMA_ALIAS = 'pg_temp';

export interface PathSettings {
  readonly text: string;
  readonly role: Oid;
  readonly temporarySchema: Oid | undefined;
  readonly database: string;
}

export function noSuchSchema(name: string): SqlError {
  return new SqlError('invalid_schema_name', `schema "${name}" does not exist`);
}

export class SearchPath {
  /** The schemas that the setting lists, that exist, and that the role may use. */
  readonly explicit: readonly Oid[];
  /** The same, after the temporary schema and `pg_catalog` unless the setting places those. */
  readonly effective: readonly Oid[];
  /** The setting begins with `pg_temp`, whether or not that schema exists yet. */
  readonly createsTemporary: boolean;
  readonly temporarySchema: Oid | undefined;
  readonly #database: string;

  constructor(
    private readonly objects: ObjectSet,
    private readonly builtIn: BuiltInObjects,
    private readonly rights: Rights,
    { text, temporarySchema, database }: PathSettings,
  ) {
    this.#database = database;
    this.temporarySchema = temporarySchema;
    const names = (splitIdentifiers(text, ',') ?? []).map((name) =>
      name === '$user' ? (rights.definition?.name ?? '') : name,
    );
    this.explicit = [...new Set(names.flatMap((name) => this.findSchema(name) ?? []))].filter((oid) =>
      this.#mayUse(oid),
    );
    const implicit = [temporarySchema ?? [], NamespaceOid.pg_catalog].flat();
    this.effective = [...implicit.filter((oid) => !this.explicit.includes(oid)), ...this.explicit];
    this.createsTemporary =
      names.find((name) => name === TEMPORARY_SCHEMA_ALIAS || this.findSchema(name)) === TEMPORARY_SCHEMA_ALIAS;
  }

  findSchema(name: string): Oid | undefined {
    return name === TEMPORARY_SCHEMA_ALIAS
      ? this.temporarySchema
      : this.objects.named('schema', INVALID_OID, name)?.oid;
  }

  /** The first result of `find` in the schemas where `name` may lie. */
  checkDatabase({ database = this.#database, schema, name }: QualifiedName): void {
    if (database === this.#database) return;
    throw new SqlError(
      'feature_not_supported',
      `cross-database references are not implemented: ${database}.${schema}.${name}`,
    );
  }

  search<T>(name: QualifiedName, find: (namespace: Oid) => T | undefined): T | undefined {
    const { schema } = name;
    this.checkDatabase(name);
    if (schema !== undefined) {
      const namespace = this.findSchema(schema);
      if (namespace === undefined && schema !== TEMPORARY_SCHEMA_ALIAS) throw noSuchSchema(schema);
      if (namespace === undefined) return undefined;
      if (!this.#mayUse(namespace))
        throw new SqlError('insufficient_privilege', `permission denied for schema ${schema}`);
      return find(namespace);
    }
    for (const namespace of this.effective) {
      const found = find(namespace);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  find(nameClass: NameClass, name: QualifiedName): Definition | undefined {
    return this.search(name, (namespace) => this.objects.named(nameClass, namespace, name.name));
  }

  /** The schemas in which a routine or an operator is looked for. The temporary one is searched only if it is named. */
  schemasForCall(name: QualifiedName): readonly Oid[] {
    if (name.schema !== undefined) return [this.search(name, (namespace) => namespace) ?? []].flat();
    return this.effective.filter((namespace) => namespace !== this.temporarySchema);
  }

  /** Whether the bare name leads to the object in `namespace`. */
  isVisible(nameClass: NameClass, namespace: Oid, name: string): boolean {
    const holdsName = (candidate: Oid): boolean =>
      this.objects.named(nameClass, candidate, name) !== undefined ||
      (nameClass === 'type' && candidate === NamespaceOid.pg_catalog && this.builtIn.typesByName.has(name));
    return this.effective.find((candidate) => candidate === namespace || holdsName(candidate)) === namespace;
  }

  /** Quoted, and with its schema only if it needs that. */
  displayName(nameClass: NameClass, namespace: Oid, name: string): string {
    return this.isVisible(nameClass, namespace, name) ? quoteIdentifier(name) : this.qualifiedName(namespace, name);
  }

  qualifiedName(namespace: Oid, name: string): string {
    const schema = namespace === this.temporarySchema ? TEMPORARY_SCHEMA_ALIAS : this.objects.find(namespace)?.name;
    return [schema ?? [], name].flat().map(quoteIdentifier).join('.');
  }

  #mayUse(schema: Oid): boolean {
    return schema === this.temporarySchema || this.rights.may(this.objects.get(schema, 'schema'), Privilege.USAGE);
  }
}
