/** CREATE EXTENSION. Its code is in the server already, so what is stored is where its names live, and what its script makes. */
import { parseSql, type Syntax } from '@quintet/analyzer';
import { type ExtensionDefinition, Privilege, SUPERUSER_OID, TRUSTED_EXTENSIONS } from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import { findScriptExtension, type ScriptExtension } from '../extensions/control-files.ts';
import { runScript } from '../routines/run-query.ts';
import { optionBoolean, optionText, optionsByName } from './options.ts';
import type { SchemaChange } from './schema-change.ts';
import { denied } from '../security/role-names.ts';

interface Request {
  readonly schema?: string | undefined;
  readonly version?: string | undefined;
  readonly cascade: boolean;
  /** Those that need this one, and are waiting for it. */
  readonly dependents: readonly string[];
}

function installed({ objects }: SchemaChange, name: string): ExtensionDefinition | undefined {
  return objects.all('extension').find((each) => each.name === name);
}

function* findExtension(
  { catalog, env }: SchemaChange,
  name: string,
  version: string | undefined,
): Task<ScriptExtension> {
  const loaded = catalog.store.builtIn.routines.extensions.find((each) => each.name === name);
  if (loaded && version !== undefined && version !== loaded.version)
    throw unsupported(`version ${version} of extension "${name}"`);
  const found = loaded
    ? { ...loaded, requires: [] }
    : yield* findScriptExtension(env.settings.get('extension_control_path'), name, version);
  if (found) return found;
  throw unsupported(`extension "${name}"`);
}

function* required(change: SchemaChange, name: string, request: Request): Task<ExtensionDefinition> {
  if (request.dependents.includes(name)) throw new SqlError('invalid_recursion', `extension "${name}" requires itself`);
  const present = installed(change, name);
  if (present) return present;
  if (request.cascade) return yield* install(change, name, { ...request, version: undefined });
  throw new SqlError('undefined_object', `required extension "${name}" is not installed`, {
    hint: 'Use CREATE EXTENSION ... CASCADE to install required extensions too.',
  });
}

/** Runs its SQL with its own schema first on the path, and takes in all that is new afterwards. */
function* runInstallation(change: SchemaChange, extension: Oid, sql: string, schemas: readonly Oid[]): Task<void> {
  const { env, catalog, objects, changes } = change;
  const path = schemas.map((oid) => quoteIdentifier(catalog.namespaceName(oid)));
  // The script may put the name inside any kind of quotes.
  if (sql.includes('@extschema@') && /["$'\\]/.test(catalog.namespaceName(schemas[0]!))) {
    throw new SqlError(
      'invalid_text_representation',
      `invalid character in extension schema: must not contain any of "$'\\`,
    );
  }
  const before = new Set(objects.all().map(({ oid }) => oid));
  const restore = env.settings.override([
    ['search_path', [...path, 'pg_temp'].join(', ')],
    ['client_min_messages', 'warning'],
    ['check_function_bodies', 'off'],
  ]);
  try {
    yield* runScript(env, parseSql(sql.replaceAll('@extschema@', () => path[0]!)), 'the script of an extension');
  } finally {
    restore();
  }
  for (const oid of changes.claimedObjects()) {
    const member = before.has(oid) ? undefined : objects.find(oid);
    // An index or a trigger goes with its table.
    if (member && !('table' in member)) yield* change.put({ ...member, extension, initialAcl: member.acl });
  }
}

function checkMayInstall(change: SchemaChange, name: string): void {
  const { rights, objects } = change.catalog;
  const isTrusted = TRUSTED_EXTENSIONS.has(name);
  if (rights.isSuperuser) return;
  if (isTrusted && rights.may(objects.get(change.env.database, 'database'), Privilege.CREATE)) return;
  const hint = `Must ${isTrusted ? 'have CREATE privilege on current database' : 'be superuser'} to create this extension.`;
  throw denied(`permission denied to create extension "${name}"`, hint);
}

function* install(change: SchemaChange, name: string, request: Request): Task<ExtensionDefinition> {
  const extension = yield* findExtension(change, name, request.version);
  const { version, comment, schema = request.schema, types = [], tables = [] } = extension;
  if (request.schema !== undefined && request.schema !== schema && !request.cascade) {
    throw new SqlError('feature_not_supported', `extension "${name}" must be installed in schema "${schema}"`);
  }
  const needed: ExtensionDefinition[] = [];
  for (const each of extension.requires)
    needed.push(yield* required(change, each, { ...request, dependents: [...request.dependents, name] }));
  if (extension.schema && !change.catalog.path.findSchema(extension.schema)) {
    yield* change.put({ kind: 'schema', oid: yield* change.newOid(), name: extension.schema, namespace: INVALID_OID });
  }
  const { oid: namespace } = yield* change.schemaFor({ schema, name });
  checkMayInstall(change, name);
  for (const type of types) change.isNameFree('type', namespace, type.name);
  const oid = yield* change.newOid();
  const parts = { types: types.flatMap((type) => [type.oid, type.arrayOid]), requires: needed.map((each) => each.oid) };
  const definition: ExtensionDefinition = { kind: 'extension', oid, name, namespace, version, comment, ...parts };
  yield* change.put(definition);

  for (const [member, behaviour] of Object.entries(extension.dictionaries ?? {})) {
    const identity = { oid: yield* change.newOid(), name: member, namespace, extension: oid };
    yield* change.put({ kind: 'text search dictionary', ...identity, ...behaviour });
  }
  for (const { name: handler } of tables.filter(({ kind }) => kind === 'wrapper')) {
    const identity = { oid: yield* change.newOid(), name: handler, namespace: INVALID_OID, extension: oid };
    yield* change.put({ kind: 'foreign-data wrapper', ...identity, handler, options: {} });
  }
  if (extension.script) {
    const work = runInstallation(change, oid, extension.script, [namespace, ...needed.map((each) => each.namespace)]);
    // Others may install a trusted extension, whose script ships with the server and may need more rights than theirs.
    yield* change.catalog.rights.isSuperuser ? work : change.env.identity.actingAs(SUPERUSER_OID, work);
  }
  return definition;
}

export function* createExtension(statement: Syntax.CreateExtensionStmt, change: SchemaChange): Task<string> {
  const name = statement.extname!;
  const options = optionsByName(statement.options);
  const [schema, version] = ['schema', 'new_version'].map((option) => optionText(options.get(option) ?? {}));
  const cascade = options.has('cascade') && optionBoolean(options.get('cascade')!);
  if (!installed(change, name)) yield* install(change, name, { schema, version, cascade, dependents: [] });
  else
    change.skipOrThrow(statement.if_not_exists, new SqlError('duplicate_object', `extension "${name}" already exists`));
  return 'CREATE EXTENSION';
}
