/** The `name = value` lists of DDL statements, and the storage parameters that relations take. */
import type { Parameter, Parameters } from '@quintet/access';
import { bodiesOf, bodyOf, itemsOf, stringsOf, type Syntax } from '@quintet/analyzer';
import type { StorageOptions } from '@quintet/catalog';
import { parseBooleanWord, SqlError, unsupported } from '@quintet/runtime';

/** Undefined if the option was written without a value. */
export function optionText({ arg }: Syntax.DefElem): string | undefined {
  if (!arg) return undefined;
  if ('Integer' in arg) return String(arg.Integer.ival ?? 0);
  if ('Float' in arg) return arg.Float.fval;
  if ('Boolean' in arg) return String(arg.Boolean.boolval ?? false);
  if ('String' in arg) return arg.String.sval ?? '';
  return stringsOf(bodyOf(arg, 'TypeName')?.names ?? itemsOf(arg)).join('.');
}

/** The parts of a name that is an option's value. */
export function nameIn(option: Syntax.DefElem): Syntax.Node[] {
  const { arg } = option;
  if (!arg || 'String' in arg) return [{ String: { sval: requiredText(option) } }];
  return bodyOf(arg, 'TypeName')?.names ?? [...itemsOf(arg)];
}

export function requiredText(option: Syntax.DefElem): string {
  const text = optionText(option);
  if (text === undefined) throw new SqlError('syntax_error', `${option.defname} requires a parameter`);
  return text;
}

/** For the options of commands, which take fewer spellings than settings do. Without a value it is true. */
export function optionBoolean(option: Syntax.DefElem): boolean {
  const text = optionText(option)?.toLowerCase() ?? 'true';
  if (['true', 'on', '1', 'false', 'off', '0'].includes(text)) return parseBooleanWord(text)!;
  throw new SqlError('syntax_error', `${option.defname} requires a Boolean value`);
}

export function optionsByName(nodes: readonly Syntax.Node[] | undefined): Map<string, Syntax.DefElem> {
  const options = new Map<string, Syntax.DefElem>();
  for (const option of bodiesOf(nodes, 'DefElem')) {
    if (options.has(option.defname!)) throw new SqlError('syntax_error', 'conflicting or redundant options');
    options.set(option.defname!, option);
  }
  return options;
}

type Check = (text: string, name: string) => void;

function invalid(message: string, detail?: string): SqlError {
  return new SqlError('invalid_parameter_value', message, { detail });
}

function between(min: number, max: number, noun = 'integer'): Check {
  return (text, name) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (Number.isNaN(value)) throw invalid(`invalid value for ${noun} option "${name}": ${text}`);
    if (value >= min && value <= max) return;
    throw invalid(
      `value ${text} out of bounds for option "${name}"`,
      `Valid values are between "${min}" and "${max}".`,
    );
  };
}

const boolean: Check = (text, name) => {
  if (parseBooleanWord(text) === undefined) throw invalid(`invalid value for boolean option "${name}": ${text}`);
};
const count = between(-1, 2 ** 31 - 1);
const threshold = between(0, 2 ** 31 - 1);
const fraction = between(0, 100, 'floating point');
const fillfactor = between(10, 100);

const VACUUM_PARAMETERS: Readonly<Record<string, Check>> = {
  autovacuum_enabled: boolean,
  autovacuum_vacuum_threshold: threshold,
  autovacuum_vacuum_scale_factor: fraction,
  autovacuum_vacuum_insert_threshold: count,
  autovacuum_vacuum_insert_scale_factor: fraction,
  autovacuum_vacuum_cost_delay: fraction,
  autovacuum_vacuum_cost_limit: between(1, 10000),
  autovacuum_freeze_min_age: between(0, 1e9),
  autovacuum_freeze_max_age: between(100_000, 2e9),
  autovacuum_freeze_table_age: between(0, 2e9),
  autovacuum_multixact_freeze_min_age: between(0, 1e9),
  autovacuum_multixact_freeze_max_age: between(10_000, 2e9),
  autovacuum_multixact_freeze_table_age: between(0, 2e9),
  log_autovacuum_min_duration: count,
  vacuum_truncate: boolean,
  vacuum_index_cleanup: (text, name) => (text.toLowerCase() === 'auto' ? undefined : boolean(text, name)),
};

const PARAMETERS = {
  table: {
    ...VACUUM_PARAMETERS,
    ...Object.fromEntries(Object.entries(VACUUM_PARAMETERS).map(([name, check]) => [`toast.${name}`, check])),
    fillfactor,
    autovacuum_analyze_threshold: threshold,
    autovacuum_analyze_scale_factor: fraction,
    parallel_workers: between(0, 1024),
    toast_tuple_target: between(128, 8160),
  },
  view: {
    security_barrier: boolean,
    security_invoker: boolean,
    check_option(text, name): void {
      if (/^(local|cascaded)$/i.test(text)) return;
      throw invalid(`invalid value for enum option "${name}": ${text}`, 'Valid values are "local" and "cascaded".');
    },
  },
  tablespace: {
    seq_page_cost: between(0, Infinity, 'floating point'),
    random_page_cost: between(0, Infinity, 'floating point'),
    effective_io_concurrency: between(0, 1000),
    maintenance_io_concurrency: between(0, 1000),
  },
  column: {
    n_distinct: between(-1, Infinity, 'floating point'),
    n_distinct_inherited: between(-1, Infinity, 'floating point'),
  },
} satisfies Record<string, Record<string, Check>>;

export type OptionOwner = keyof typeof PARAMETERS;

function fullName({ defnamespace, defname }: Syntax.DefElem): string {
  return defnamespace ? `${defnamespace}.${defname}` : defname!;
}

function checkFor(parameter: Parameter): Check {
  if (parameter.kind === 'boolean') return boolean;
  if (parameter.kind !== 'enum') return between(parameter.min, parameter.max, parameter.kind);
  return (text, name) => {
    if (parameter.values.includes(text.toLowerCase())) return;
    const values = parameter.values.map((value) => `"${value}"`).join(', ');
    throw invalid(`invalid value for enum option "${name}": ${text}`, `Valid values are ${values}.`);
  };
}

/** For an index method or an operator class, which declares its own. */
export function readParameters(parameters: Parameters, nodes: readonly Syntax.Node[] | undefined): StorageOptions {
  return readOptions(
    Object.fromEntries(Object.entries(parameters).map(([name, each]) => [name, checkFor(each)])),
    nodes,
  );
}

export function readStorageOptions(owner: OptionOwner, nodes: readonly Syntax.Node[] | undefined): StorageOptions {
  return readOptions(PARAMETERS[owner], nodes);
}

function readOptions(
  known: Readonly<Record<string, Check>>,
  nodes: readonly Syntax.Node[] | undefined,
): StorageOptions {
  const options: Record<string, string> = {};
  for (const option of bodiesOf(nodes, 'DefElem')) {
    const [name, text] = [fullName(option), optionText(option) ?? 'true'];
    if (known === PARAMETERS.table && name === 'oids') {
      if (parseBooleanWord(text) === false) continue;
      throw new SqlError('feature_not_supported', 'tables declared WITH OIDS are not supported');
    }
    if (!Object.hasOwn(known, name)) throw invalid(`unrecognized parameter "${name}"`);
    if (Object.hasOwn(options, name)) throw invalid(`parameter "${name}" specified more than once`);
    known[name]!(text, name);
    options[name] = text;
  }
  return options;
}

/** For a partitioned table, which stores nothing. */
export function checkHasNoStorageOptions(nodes: readonly Syntax.Node[] | undefined): void {
  const [name] = Object.keys(readStorageOptions('table', nodes));
  if (name !== undefined) throw invalid(`unrecognized parameter "${name}"`);
}

export function withoutOptions(options: StorageOptions, nodes: readonly Syntax.Node[] | undefined): StorageOptions {
  const unwanted = bodiesOf(nodes, 'DefElem');
  if (unwanted.some(({ arg }) => arg))
    throw new SqlError('syntax_error', 'RESET must not include values for parameters');
  return Object.fromEntries(Object.entries(options).filter(([name]) => !unwanted.map(fullName).includes(name)));
}

export function checkTableAccessMethod(name: string | undefined): void {
  if (name !== undefined && name !== 'heap') throw unsupported(`changing a table's access method to "${name}"`);
}
