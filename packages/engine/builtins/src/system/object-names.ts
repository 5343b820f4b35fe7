/** Between an object's OID and its name as SQL spells it, for each kind of object that has a `reg*` type. */
import {
  type DefinitionOf,
  inputTypesOf,
  type TextSearchDefinition,
  type QualifiedName,
  type SessionCatalog,
  type RoleDefinition,
} from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import {
  builtinTypeOid,
  NamespaceOid,
  quoteIdentifier,
  type Routine,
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

export function roleNamed({ objects }: SessionCatalog, name: string): RoleDefinition {
  return found(
    objects.named('role', INVALID_OID, name),
    'undefined_object',
    `role "${name}" does not exist`,
  ) as RoleDefinition;
}

const ROLE_NAMING: ObjectNaming = {
  find: (text, { catalog }) => roleNamed(catalog, splitName(text, 1)[0]!).oid,
  nameOf(oid, { catalog }) {
    const name = catalog.rights.of(oid).definition?.name;
    return name && quoteIdentifier(name);
  },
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

/** A signature's type as `format_type` spells it. */
function displayedType(spelling: string): string {
  return spelling.replace(/^\w+/, (name) => typeFacts(name).displayName);
}

interface Overloadable {
  readonly noun: 'function' | 'operator';
  readonly facts: Readonly<Record<string, string>>;
  nameIn(signature: string): string;
  typesIn(signature: string): string[];
  quote(name: string): string;
  /** Those of users and of extensions. */
  added(catalog: SessionCatalog): readonly Signature[];
}

const FUNCTIONS: Overloadable = {
  noun: 'function',
  facts: ROUTINE_FACTS,
  nameIn: routineName,
  typesIn: (signature) => signature.slice(signature.indexOf('(') + 1, -1).match(/[^, ]+/g) ?? [],
  quote: quoteIdentifier,
  added: (catalog) => [
    ...catalog.objects
      .all('function', 'procedure', 'aggregate')
      .map((each) => ({ ...each, argumentTypes: inputTypesOf(each) })),
    ...catalog.addedRoutines(),
  ],
};

const OPERATORS: Overloadable = {
  noun: 'operator',
  facts: OPERATOR_FACTS,
  nameIn: operatorName,
  typesIn: (signature) => signature.split(' ').toSpliced(-2, 1),
  added: (catalog) => catalog.allOperators().filter(({ namespace }) => namespace !== NamespaceOid.pg_catalog),
  quote: (name) => name,
};

type Signature = Pick<Routine, 'oid' | 'name' | 'namespace' | 'argumentTypes'>;

/** Whether its bare name leads to it. `named` are all of that name, in the order of the search path. */
export function isFirstOnPath({ oid, argumentTypes }: Signature, named: readonly Signature[]): boolean {
  return named.find((each) => each.argumentTypes.join() === argumentTypes.join())?.oid === oid;
}

/** By name alone, which must have one meaning, and by name and argument types. */
function overloadNamings(kind: Overloadable): [ObjectNaming, ObjectNaming] {
  const { noun, facts, nameIn, typesIn, quote } = kind;
  const index = new SignatureIndex(facts, nameIn, (signature): Signature => {
    const argumentTypes = typesIn(signature).map(builtinTypeOid);
    return {
      oid: parseInt(facts[signature]!) as Oid,
      name: nameIn(signature),
      namespace: NamespaceOid.pg_catalog,
      argumentTypes,
    };
  });
  /** Those of PostgreSQL's that are not built have names too. */
  const candidates = (name: QualifiedName, { catalog }: SessionEnvironment): Signature[] => {
    const all = [...index.named(name.name), ...kind.added(catalog).filter((each) => each.name === name.name)];
    const found = catalog.path
      .schemasForCall(name)
      .flatMap((schema) => all.filter(({ namespace }) => namespace === schema));
    return found.filter((each) => isFirstOnPath(each, found));
  };
  const only = ([first, other]: readonly Signature[], text: string): Oid => {
    if (other) throw new SqlError('ambiguous_function', `more than one ${noun} named "${text}"`);
    return found(first, 'undefined_function', `${noun} "${text}" does not exist`).oid;
  };
  const named =
    (withTypes: boolean): ObjectNaming['nameOf'] =>
    (oid, env) => {
      const { catalog } = env;
      const signature = index.withOid(oid) ?? kind.added(catalog).find((each) => each.oid === oid);
      if (!signature) return undefined;
      const rivals = candidates({ name: signature.name }, env);
      const isPlain = rivals.some((each) => each.oid === oid) && (withTypes || rivals.length === 1);
      const name =
        (isPlain ? '' : `${quoteIdentifier(catalog.namespaceName(signature.namespace))}.`) + quote(signature.name);
      if (!withTypes) return name;
      const builtIn = index.signatureWithOid(oid);
      const types = builtIn
        ? typesIn(builtIn).map(displayedType)
        : signature.argumentTypes.map((type) => catalog.type(type).displayName());
      return `${name}(${(noun === 'operator' ? ['NONE', ...types].slice(-2) : types).join()})`;
    };
  return [
    { find: (text, env) => only(candidates(parseQualifiedName(text, env.catalog), env), text), nameOf: named(false) },
    {
      find(text, env) {
        const [, name, list] = found(
          /^(.*?)\((.*)\)\s*$/s.exec(text) ?? undefined,
          'invalid_text_representation',
          'expected a left parenthesis',
        );
        const items = (list!.trim().match(/(?:[^,(]|\([^)]*\))+/g) ?? []).filter((item) => !/^\s*none\s*$/i.test(item));
        const wanted = items.map((item) => parseTypeName(item, env).oid).join();
        const all = candidates(parseQualifiedName(name!, env.catalog), env);
        return only(
          all.filter(({ argumentTypes }) => argumentTypes.join() === wanted),
          text,
        );
      },
      nameOf: named(true),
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

/** Of any function that PostgreSQL has, even one that cannot be called here. */
export function functionOidNamed({ schema, name }: QualifiedName, env: SessionEnvironment): Oid {
  return regproc.find([schema ?? [], name].flat().map(quoteIdentifier).join('.'), env);
}
