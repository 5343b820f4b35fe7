/** CREATE EXTENSION. The code is already in the server, so all that is stored is where its names live, and its views. */
import { bodyOf, parseSql, type Syntax } from '@quintet/analyzer';
import type { ViewDefinition } from '@quintet/catalog';
import { SqlError, type Task, unsupported } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import { optionText, optionsByName } from './options.ts';
import type { SchemaChange } from './schema-change.ts';
import { createView } from './views/create-view.ts';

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
  const { oid: namespace, name: schemaName } = yield* change.schemaFor({ schema, name });
  const oid = yield* change.newOid();
  yield* change.put({ kind: 'extension', oid, name, namespace, version, comment });

  for (const [member, behaviour] of Object.entries(extension.dictionaries ?? {})) {
    const identity = { oid: yield* change.newOid(), name: member, namespace, extension: oid };
    yield* change.put({ kind: 'text search dictionary', ...identity, ...behaviour });
  }
  const qualified = (member: string): string => [schemaName, member].map(quoteIdentifier).join('.');
  for (const [view, source] of Object.entries(extension.views ?? {})) {
    const [parsed] = parseSql(`CREATE VIEW ${qualified(view)} AS SELECT * FROM ${qualified(source)}()`);
    yield* createView(bodyOf(parsed, 'ViewStmt')!, change);
    yield* change.put({ ...(change.objects.named('relation', namespace, view) as ViewDefinition), extension: oid });
  }
  return 'CREATE EXTENSION';
}
