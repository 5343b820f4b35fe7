import type { Syntax } from '@quintet/analyzer';
import { SqlError, type Task, unsupported } from '@quintet/runtime';
import { optionText, optionsByName } from './options.ts';
import type { SchemaChange } from './schema-change.ts';

export function* createExtension(statement: Syntax.CreateExtensionStmt, change: SchemaChange): Task<string> {
  const name = statement.extname!;
  if (change.objects.all('extension').some((installed) => installed.name === name)) {
    change.skipOrThrow(statement.if_not_exists, new SqlError('duplicate_object', `extension "${name}" already exists`));
    return 'CREATE EXTENSION';
  }
  const extension = change.catalog.store.builtIn.routines.extensions.find((each) => each.name === name);
  if (!extension) throw unsupported(`extension "${name}"`);

  const options = optionsByName(statement.options);
  const [schema, wanted] = ['schema', 'new_version'].map((option) => optionText(options.get(option) ?? {}));
  const { version, comment } = extension;
  if (wanted !== undefined && wanted !== version) throw unsupported(`version ${wanted} of extension "${name}"`);
  const { oid: namespace } = yield* change.schemaFor({ schema, name });
  yield* change.put({ kind: 'extension', oid: yield* change.newOid(), name, namespace, version, comment });
  return 'CREATE EXTENSION';
}
