/** The plugin `test_decoding`, which gives a line of text for each change. */
import type { PartialRow } from '@quintet/access';
import { TruncateOption } from '@quintet/format';
import { type DataType, type Environment, quoteIdentifier, timestamptzType, type Value } from '@quintet/types';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import type { ChangeEvent, Output, OutputPlugin } from './events.ts';
import type { LoggedTable } from './logged-table.ts';
import { checkPluginOptions, flagIn, type PluginOptions } from './plugin-options.ts';

const NUMBERS = ['int2', 'int4', 'int8', 'oid', 'float4', 'float8', 'numeric'];
/** Every change is local, since nothing here subscribes. So `only-local` holds either way. */
const OPTIONS = ['include-xids', 'include-timestamp', 'force-binary', 'skip-empty-xacts', 'only-local'];

function literal(type: DataType, value: Value | undefined, env: Environment): string {
  if (value === undefined) return 'unchanged-toast-datum';
  if (value === null) return 'null';
  const [name, text] = [type.kind === 'base' ? type.name : '', type.format(value, env)];
  if (name === 'bool') return String(value);
  if (NUMBERS.includes(name)) return text;
  return `${name === 'bit' || name === 'varbit' ? 'B' : ''}'${text.replaceAll("'", "''")}'`;
}

function nameOf({ shape }: LoggedTable): string {
  return `${quoteIdentifier(shape.schema)}.${quoteIdentifier(shape.definition.name)}`;
}

function columnsText({ shape }: LoggedTable, row: PartialRow, env: Environment, skipsNulls = false): string {
  return shape.columns
    .filter(({ attnum }) => !skipsNulls || row[attnum - 1] !== null)
    .map(
      ({ name, type, attnum }) =>
        ` ${quoteIdentifier(name)}[${type.displayName()}]:${literal(type, row[attnum - 1], env)}`,
    )
    .join('');
}

function changeText(event: ChangeEvent, env: Environment): Output {
  if (event.kind === 'message') {
    const { isTransactional, prefix, content } = event.message;
    const head = `message: transactional: ${Number(isTransactional)} prefix: ${prefix}, sz: ${content.length} content:`;
    return Buffer.concat([Buffer.from(head), content]);
  }
  if (event.kind === 'truncate') {
    const restart = event.flags & TruncateOption.restartIdentity ? ' restart_seqs' : '';
    const cascade = event.flags & TruncateOption.cascade ? ' cascade' : '';
    return `table ${event.tables.map(nameOf).join(', ')}: TRUNCATE:${restart + cascade || ' (no-flags)'}`;
  }
  const { kind, table, old, row } = event;
  const head = `table ${nameOf(table)}: ${kind.toUpperCase()}:`;
  const key = old && columnsText(table, old, env, true);
  if (!row) return head + (key ?? ' (no-tuple-data)');
  return `${head}${old ? ` old-key:${key} new-tuple:` : ''}${columnsText(table, row, env)}`;
}

export function testDecoding(options: PluginOptions, env: Environment): OutputPlugin {
  checkPluginOptions(options, OPTIONS, ['include-rewrites', 'stream-changes']);
  const [hasXids, hasTimes] = [flagIn(options, 'include-xids', true), flagIn(options, 'include-timestamp')];
  const timeText = (wallMs: number): string => timestamptzType.format(timestampFromUnixMs(wallMs), env);
  return {
    isBinary: flagIn(options, 'force-binary'),
    skipsEmpty: flagIn(options, 'skip-empty-xacts'),
    overlooksMessages: true,
    begin: ({ xid }) => (hasXids ? `BEGIN ${xid}` : 'BEGIN'),
    change: (event) => [changeText(event, env)],
    commit: ({ xid, wallMs }) => `COMMIT${hasXids ? ` ${xid}` : ''}${hasTimes ? ` (at ${timeText(wallMs)})` : ''}`,
  };
}
