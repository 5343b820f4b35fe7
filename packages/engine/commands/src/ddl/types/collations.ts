/** CREATE COLLATION. */
import { itemsOf, qualifiedName, resolveCollation, type Syntax } from '@quintet/analyzer';
import type { CollationDefinition } from '@quintet/catalog';
import { INVALID_OID, parseBooleanWord, SqlError, type Task, unsupported } from '@quintet/runtime';
import { icuCollation } from '@quintet/types';
import { optionsByName, optionText } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';

type Behaviour = Pick<CollationDefinition, 'provider' | 'locale'>;

const ATTRIBUTES = ['from', 'locale', 'lc_collate', 'lc_ctype', 'provider', 'deterministic', 'version'];
const CODE_POINT_LOCALES = /^(C|POSIX|C\.utf-?8)$/i;

function readBehaviour(change: SchemaChange, options: ReadonlyMap<string, Syntax.DefElem>): Behaviour {
  const invalid = (message: string): SqlError => new SqlError('invalid_object_definition', message);
  const text = (name: string): string | undefined =>
    options.has(name) ? (optionText(options.get(name)!) ?? 'true') : undefined;
  const stranger = [...options.keys()].find((name) => !ATTRIBUTES.includes(name));
  if (stranger) throw new SqlError('syntax_error', `collation attribute "${stranger}" not recognized`);
  if (
    options.has('from')
      ? options.size > 1
      : options.has('locale') && (options.has('lc_collate') || options.has('lc_ctype'))
  ) {
    throw new SqlError('syntax_error', 'conflicting or redundant options');
  }
  if (options.has('from')) {
    const { provider, locale } = change.objects.get(
      resolveCollation(change, itemsOf(options.get('from')!.arg)),
      'collation',
    );
    if (provider === 'default') throw invalid('collation "default" cannot be copied');
    return { provider, locale };
  }
  if (parseBooleanWord(text('deterministic') ?? 'true') !== true) throw unsupported('a nondeterministic collation');
  const provider = text('provider')?.toLowerCase() ?? 'libc';
  if (provider !== 'icu' && provider !== 'libc') throw invalid(`unrecognized collation provider: ${provider}`);
  const locales = (provider === 'icu' ? ['locale'] : ['lc_collate', 'lc_ctype']).map((name) => {
    const locale = text('locale') ?? text(name);
    if (locale === undefined) throw invalid(`parameter "${name}" must be specified`);
    if (provider === 'libc' && !CODE_POINT_LOCALES.test(locale)) throw unsupported(`libc locale "${locale}"`);
    return locale;
  });
  // Making one is the test of its locale.
  if (provider === 'icu') icuCollation(INVALID_OID, '', locales[0]!);
  return { provider, locale: locales[0]! };
}

export function* createCollation(statement: Syntax.DefineStmt, change: SchemaChange): Task<string> {
  const name = qualifiedName(statement.defnames);
  const { oid: namespace } = yield* change.schemaFor(name);
  const behaviour = readBehaviour(change, optionsByName(statement.definition));
  if (change.isNameFree('collation', namespace, name.name, statement.if_not_exists)) {
    yield* change.put({ kind: 'collation', oid: yield* change.newOid(), name: name.name, namespace, ...behaviour });
  }
  return 'CREATE COLLATION';
}
