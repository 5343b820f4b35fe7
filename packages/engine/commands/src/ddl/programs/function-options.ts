/** The attributes of a function that both CREATE and ALTER can give. */
import { bodiesOf, bodyOf, type Syntax } from '@quintet/analyzer';
import type { FunctionDefinition } from '@quintet/catalog';
import { findSettingName, SqlError, unsupported } from '@quintet/runtime';
import type { SessionState } from '../../settings/session-state.ts';
import { valueText } from '../../settings/set-and-show.ts';
import { optionBoolean, optionsByName, requiredText } from '../options.ts';

export type Attributes = Pick<
  FunctionDefinition,
  'volatility' | 'strict' | 'securityDefiner' | 'leakproof' | 'cost' | 'rows' | 'parallel' | 'settings'
>;

const FOR_PROCEDURES = ['as', 'language', 'security', 'set', 'transform'];

export function invalidDefinition(message: string, detail?: string): SqlError {
  return new SqlError('invalid_function_definition', message, { detail });
}

export function languageNamed(name: string): FunctionDefinition['language'] {
  if (name === 'sql' || name === 'plpgsql' || name === 'internal') return name;
  if (name === 'c') throw unsupported('a function in C');
  throw new SqlError('undefined_object', `language "${name}" does not exist`);
}

export function parallelSafety(text: string): Attributes['parallel'] {
  if (text === 'safe' || text === 'restricted' || text === 'unsafe') return text;
  throw new SqlError('syntax_error', 'parameter "parallel" must be SAFE, RESTRICTED, or UNSAFE');
}

/** SET may come several times, and is left out. */
export function singleOptions(
  nodes: readonly Syntax.Node[] | undefined,
  isProcedure: boolean,
): Map<string, Syntax.DefElem> {
  const options = optionsByName(nodes?.filter((node) => bodyOf(node, 'DefElem')!.defname !== 'set'));
  if (isProcedure && [...options.keys()].some((name) => !FOR_PROCEDURES.includes(name))) {
    throw invalidDefinition('invalid attribute in procedure definition');
  }
  if (options.has('window')) throw unsupported('a window function of your own');
  if (options.has('transform')) throw unsupported('TRANSFORM');
  if (options.has('support')) throw unsupported('a planner support function');
  return options;
}

function withSettings(
  env: SessionState,
  before: Attributes['settings'],
  nodes: readonly Syntax.Node[],
): Attributes['settings'] {
  const settings = new Map(Object.entries(before));
  for (const { arg } of bodiesOf(nodes, 'DefElem').filter(({ defname }) => defname === 'set')) {
    const { kind, name: spelling = '', args } = bodyOf(arg, 'VariableSetStmt')!;
    const name = findSettingName(spelling) ?? spelling;
    if (kind === 'VAR_RESET_ALL') settings.clear();
    else if (kind === 'VAR_SET_VALUE') settings.set(name, valueText(name, args!, env));
    else if (kind === 'VAR_SET_CURRENT') settings.set(name, env.settings.find(name) ?? '');
    else settings.delete(name);
  }
  // Trying them out finds any name or value that is wrong.
  env.settings.override([...settings])();
  return Object.fromEntries(settings);
}

export function withAttributes(
  env: SessionState,
  before: Attributes & Pick<FunctionDefinition, 'kind' | 'returnsSet'>,
  nodes: readonly Syntax.Node[] = [],
): Attributes {
  const options = singleOptions(nodes, before.kind === 'procedure');
  const read = <T>(name: string, otherwise: T, parse: (option: Syntax.DefElem) => T): T =>
    options.has(name) ? parse(options.get(name)!) : otherwise;
  const positive = (option: Syntax.DefElem): number => {
    if (Number(requiredText(option)) > 0) return Number(requiredText(option));
    throw new SqlError('invalid_parameter_value', `${option.defname!.toUpperCase()} must be positive`);
  };
  if (options.has('rows') && !before.returnsSet) {
    throw new SqlError('invalid_parameter_value', 'ROWS is not applicable when function does not return a set');
  }
  return {
    volatility: read('volatility', before.volatility, (option) => requiredText(option) as Attributes['volatility']),
    strict: read('strict', before.strict, optionBoolean),
    securityDefiner: read('security', before.securityDefiner, optionBoolean),
    leakproof: read('leakproof', before.leakproof, optionBoolean),
    cost: read('cost', before.cost, positive),
    rows: read('rows', before.rows, positive),
    parallel: read('parallel', before.parallel, (option) => parallelSafety(requiredText(option))),
    settings: withSettings(env, before.settings, nodes),
  };
}
