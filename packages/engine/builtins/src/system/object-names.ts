/** Between an object's OID and its name as SQL spells it, for each kind of object that has a `reg*` type. */
import {
  type DefinitionOf,
  type TextSearchDefinition,
  type QualifiedName,
  type SessionCatalog,
  SUPERUSER_NAME,
  SUPERUSER_OID,
} from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import {
  builtinTypeOid,
  type DataType,
  NamespaceOid,
  quoteIdentifier,
  splitIdentifiers,
  typeFacts,
} from '@quintet/types';
import { OPERATOR_FACTS, operatorName, ROUTINE_FACTS, routineName } from '../facts/routine-facts.ts';
import { SignatureIndex } from '../registry/signature-index.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { parseTypeName } from './type-names.ts';

export interface ObjectNaming {
  /** Throws if there is no such object. */
  find(text: string, env: SessionEnvironment): Oid;
  nameOf(oid: Oid, env: SessionEnvironment): string | undefined;
}

function splitName(text: string, maxParts: number): string[] {
  const parts = splitIdentifiers(text, '.');
  if (!parts?.length || (maxParts === 1 && parts.length > 1)) throw new SqlError('invalid_name', 'invalid name syntax');
  if (parts.length > maxParts) {
    throw new SqlError('syntax_error', `improper qualified name (too many dotted names): ${parts.join('.')}`);
  }
  return parts;
}

export function parseQualifiedName(text: string, catalog: SessionCatalog): QualifiedName {
  const parts = splitName(text, 3);
  if (parts.length === 3 && parts[0] !== catalog.databaseName) {
    throw new SqlError('feature_not_supported', `cross-database references are not implemented: ${parts.join('.')}`);
  }
  return { schema: parts.at(-2), name: parts.at(-1)! };
}

function found<T>(value: T | undefined, ...error: ConstructorParameters<typeof SqlError>): T {
  if (value === undefined) throw new SqlError(...error);
  return value;
}

export const RELATION_NAMING: ObjectNaming = {
  find(text, { catalog }) {
    const name = parseQualifiedName(text, catalog);
    const oid = catalog.findToastRelation(name) ?? catalog.findRelationDefinition(name)?.oid;
    const written = [name.schema ?? [], name.name].flat().join('.');
    return found(oid, 'undefined_table', `relation "${written}" does not exist`);
  },
  nameOf(oid, { catalog }) {
    const name = catalog.relationName(oid);
    return name && catalog.path.displayName('relation', name.namespace, name.name);
  },
};

const TYPE_NAMING: ObjectNaming = {
  find: (text, env) => parseTypeName(text, env).oid,
  nameOf: (oid, { catalog }) => catalog.typeWithOid(oid)?.displayName(),
};

const SCHEMA_NAMING: ObjectNaming = {
  find(text, { catalog }) {
    const [name] = splitName(text, 1) as [string];
    return found(catalog.path.findSchema(name), 'invalid_schema_name', `schema "${name}" does not exist`);
  },
  nameOf(oid, { catalog }) {
    const schema = catalog.objects.find(oid);
    return schema?.kind === 'schema' ? quoteIdentifier(schema.name) : undefined;
  },
};

export const ROLE_NAMING: ObjectNaming = {
  find(text) {
    const [name] = splitName(text, 1);
    return found(
      name === SUPERUSER_NAME ? SUPERUSER_OID : undefined,
      'undefined_object',
      `role "${name}" does not exist`,
    );
  },
  nameOf: (oid) => (oid === SUPERUSER_OID ? SUPERUSER_NAME : undefined),
};

const COLLATION_NAMING: ObjectNaming = {
  find(text, { catalog }) {
    const name = parseQualifiedName(text, catalog);
    const message = `collation "${name.name}" for encoding "UTF8" does not exist`;
    return found(catalog.findCollation(name)?.oid, 'undefined_object', message);
  },
  nameOf(oid, { catalog }) {
    const collation = catalog.objects.find(oid);
    if (collation?.kind !== 'collation') return undefined;
    return catalog.path.displayName('collation', collation.namespace, collation.name);
  },
};

export function findTextSearchObject<Kind extends TextSearchDefinition['kind']>(
  catalog: SessionCatalog,
  kind: Kind,
  name: QualifiedName,
): DefinitionOf<Kind> {
  const written = [name.schema ?? [], name.name].flat().join('.');
  const { oid } = found(catalog.path.find(kind, name), 'undefined_object', `${kind} "${written}" does not exist`);
  return catalog.objects.get(oid, kind);
}

function textSearchNaming(kind: TextSearchDefinition['kind']): ObjectNaming {
  return {
    find: (text, { catalog }) => findTextSearchObject(catalog, kind, parseQualifiedName(text, catalog)).oid,
    nameOf(oid, { catalog }) {
      const object = catalog.objects.find(oid);
      return object?.kind === kind ? catalog.path.displayName(kind, object.namespace, object.name) : undefined;
    },
  };
}

/** A signature's types as `format_type` spells them. */
function displayedTypes(spellings: readonly string[]): string {
  const display = (spelling: string): string =>
    spelling === 'NONE' ? spelling : spelling.replace(/^\w+/, (name) => typeFacts(name).displayName);
  return spellings.map(display).join(',');
}

interface Overloadable {
  readonly noun: 'function' | 'operator';
  readonly facts: Readonly<Record<string, string>>;
  nameIn(signature: string): string;
  typesIn(signature: string): string[];
  quote(name: string): string;
}

const FUNCTIONS: Overloadable = {
  noun: 'function',
  facts: ROUTINE_FACTS,
  nameIn: routineName,
  typesIn: (signature) => signature.slice(signature.indexOf('(') + 1, -1).match(/[^, ]+/g) ?? [],
  quote: quoteIdentifier,
};

const OPERATORS: Overloadable = {
  noun: 'operator',
  facts: OPERATOR_FACTS,
  nameIn: operatorName,
  typesIn: (signature) => ['NONE', ...signature.split(' ').toSpliced(-2, 1)].slice(-2),
  quote: (name) => name,
};

/** By name alone, which must have one meaning, and by name and argument types. */
function overloadNamings({ noun, facts, nameIn, typesIn, quote }: Overloadable): [ObjectNaming, ObjectNaming] {
  const index = new SignatureIndex(facts, nameIn, (signature) => parseInt(facts[signature]!) as Oid);
  const candidates = (text: string, { catalog }: SessionEnvironment): readonly string[] => {
    const name = parseQualifiedName(text, catalog);
    const inSchema = (namespace: Oid): readonly string[] | undefined =>
      namespace === NamespaceOid.pg_catalog ? index.signaturesNamed(name.name) : undefined;
    return catalog.path.search(name, inSchema) ?? [];
  };
  const only = ([signature, other]: readonly string[], text: string): Oid => {
    if (other) throw new SqlError('ambiguous_function', `more than one ${noun} named "${text}"`);
    return index.get(found(signature, 'undefined_function', `${noun} "${text}" does not exist`))!;
  };
  const named =
    (describe: (signature: string, name: string) => string): ObjectNaming['nameOf'] =>
    (oid) => {
      const signature = index.signatureWithOid(oid);
      return signature && describe(signature, quote(nameIn(signature)));
    };
  return [
    {
      find: (text, env) => only(candidates(text, env), text),
      nameOf: named((signature, name) => (index.named(nameIn(signature)).length > 1 ? `pg_catalog.${name}` : name)),
    },
    {
      find(text, env) {
        const [, name, list] = found(
          /^(.*?)\((.*)\)\s*$/s.exec(text) ?? undefined,
          'invalid_text_representation',
          'expected a left parenthesis',
        );
        const typeOf = (item: string): DataType | undefined =>
          /^\s*none\s*$/i.test(item) ? undefined : parseTypeName(item, env);
        const wanted = (list!.trim().match(/(?:[^,(]|\([^)]*\))+/g) ?? []).map((item) => typeOf(item)?.oid).join();
        const oidsIn = (signature: string): string =>
          typesIn(signature)
            .map((type) => (type === 'NONE' ? undefined : builtinTypeOid(type)))
            .join();
        return only(
          candidates(name!, env).filter((signature) => oidsIn(signature) === wanted),
          text,
        );
      },
      nameOf: named((signature, name) => `${name}(${displayedTypes(typesIn(signature))})`),
    },
  ];
}

const [regproc, regprocedure] = overloadNamings(FUNCTIONS);
const [regoper, regoperator] = overloadNamings(OPERATORS);

/** By the name of the type. */
export const OBJECT_NAMINGS: Readonly<Record<string, ObjectNaming>> = {
  regclass: RELATION_NAMING,
  regtype: TYPE_NAMING,
  regnamespace: SCHEMA_NAMING,
  regrole: ROLE_NAMING,
  regcollation: COLLATION_NAMING,
  regconfig: textSearchNaming('text search configuration'),
  regdictionary: textSearchNaming('text search dictionary'),
  regproc,
  regprocedure,
  regoper,
  regoperator,
};
