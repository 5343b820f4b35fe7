/** Writes routines and triggers back as SQL: `pg_get_functiondef` and its kin. */
import { deparse, deparseQuery, deparseReturn, loadTree, type Query, type SelectQuery } from '@quintet/analyzer';
import {
  type FunctionDefinition,
  isInput,
  isRoutine,
  type ParameterDefinition,
  type TriggerDefinition,
} from '@quintet/catalog';
import { findSettingName, definitionOf, type Oid, SqlError } from '@quintet/runtime';
import { quoteIdentifier, quoteLiteral, type Routine, splitIdentifiers } from '@quintet/types';
import { type Body, type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { expressionText } from './definition-text.ts';

type Parameter = Omit<ParameterDefinition, 'default'> & { readonly default?: string | undefined };

/** With the defaults as text. */
export function parametersOf(routine: Routine, env: SessionEnvironment): Parameter[] {
  const definition = env.catalog.objects.find(routine.oid);
  if (isRoutine(definition)) {
    return definition.parameters.map((each) => ({
      ...each,
      default: each.default && expressionText(each.default.tree, undefined, env),
    }));
  }
  const { argumentTypes, argumentNames, variadic, defaults } = routine;
  const inputs = argumentTypes.map((type, index): Parameter => {
    const text = defaults?.[index - argumentTypes.length + defaults.length];
    return {
      name: argumentNames?.[index] ?? '',
      type,
      mode: variadic && index === argumentTypes.length - 1 ? 'variadic' : 'in',
      default:
        text === undefined ? text : `${text === null ? 'NULL' : quoteLiteral(text)}::${env.type(type).displayName()}`,
    };
  });
  const outputs = (routine.kind === 'function' && routine.outColumns) || [];
  return [...inputs, ...outputs.map((each): Parameter => ({ ...each, mode: 'out' }))];
}

function isProcedure(routine: Routine): boolean {
  return routine.kind === 'function' && routine.procedure !== undefined;
}

function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

function argumentsText(routine: Routine, env: SessionEnvironment, withDefaults = true): string {
  return parametersOf(routine, env)
    .filter(({ mode }) => mode !== 'table')
    .map(({ mode, name, type, default: value }) =>
      words(
        (mode !== 'in' || isProcedure(routine)) && mode.toUpperCase(),
        name && quoteIdentifier(name),
        env.type(type).displayName(),
        withDefaults && value && `DEFAULT ${value}`,
      ),
    )
    .join(', ');
}

function resultText(routine: Routine, env: SessionEnvironment): string | null {
  if (isProcedure(routine)) return null;
  const columns = parametersOf(routine, env).filter(({ mode }) => mode === 'table');
  if (columns.length === 0)
    return words(
      routine.kind === 'function' && routine.returnsSet && 'SETOF',
      env.type(routine.resultType).displayName(),
    );
  return `TABLE(${columns.map(({ name, type }) => `${quoteIdentifier(name)} ${env.type(type).displayName()}`).join(', ')})`;
}

function bodyText({ body, name, parameters }: FunctionDefinition, environment: SessionEnvironment): string | null {
  if (!body) return null;
  const { catalog } = environment;
  const queries = body.statements.map(({ tree }) => loadTree<SelectQuery>(catalog, tree) as Query);
  const routine = { name, parameterNames: parameters.filter(isInput).map((each) => each.name) };
  const context = { catalog, environment, routine };
  if (body.form === 'return') return `RETURN ${deparseReturn(context, queries[0]!.targets[0]!.expression)}`;
  const texts = queries.map((query) => `${deparseQuery(context, query)}\n`);
  return `BEGIN ATOMIC\n${texts.join('')}END`;
}

function settingText([name, text]: [string, string]): string {
  const known = findSettingName(name);
  const definition = known && definitionOf(known);
  const items =
    definition?.type === 'string' && definition.list === 'quoted' ? (splitIdentifiers(text, ',') ?? []) : [text];
  return ` SET ${quoteIdentifier(name)} TO ${items.map(quoteLiteral).join(', ')}\n`;
}

function functionText(routine: Routine, env: SessionEnvironment): string {
  if (routine.kind === 'aggregate')
    throw new SqlError('wrong_object_type', `"${routine.name}" is an aggregate function`);
  const { catalog } = env;
  const own = catalog.objects.find(routine.oid) as FunctionDefinition | undefined;
  const { kind = 'function', language = 'internal', source = routine.name, settings = {} } = own ?? {};
  const attributes = words(
    routine.volatility !== 'volatile' && routine.volatility.toUpperCase(),
    own && own.parallel !== 'unsafe' && `PARALLEL ${own.parallel.toUpperCase()}`,
    routine.strict && 'STRICT',
    own?.securityDefiner && 'SECURITY DEFINER',
    own?.leakproof && 'LEAKPROOF',
    own && own.cost !== (language === 'internal' ? 1 : 100) && `COST ${own.cost}`,
    own && own.rows > 0 && own.rows !== 1000 && `ROWS ${own.rows}`,
  );
  let quote = `$${kind}`;
  while (source.includes(quote)) quote += 'x';
  return [
    `CREATE OR REPLACE ${kind.toUpperCase()} ${catalog.path.qualifiedName(routine.namespace, routine.name)}(${argumentsText(routine, env)})\n`,
    kind === 'function' ? ` RETURNS ${resultText(routine, env)}\n` : '',
    ` LANGUAGE ${language}\n`,
    attributes && ` ${attributes}\n`,
    ...Object.entries(settings).map(settingText),
    `${(own && bodyText(own, env)) ?? `AS ${quote}$${source}${quote}$`}\n`,
  ].join('');
}

export function triggerConditionText(
  { condition }: TriggerDefinition,
  environment: SessionEnvironment,
  pretty = false,
): string | undefined {
  const { catalog } = environment;
  return (
    condition &&
    deparse({ catalog, environment, bareRows: true }, loadTree(catalog, condition.tree), ['old', 'new'], pretty)
  );
}

export function triggerActionText({ function: oid, args }: TriggerDefinition, { catalog }: SessionEnvironment): string {
  const { namespace, name } = catalog.routine(oid);
  const shown = catalog.path.effective.includes(namespace)
    ? quoteIdentifier(name)
    : catalog.path.qualifiedName(namespace, name);
  return `EXECUTE FUNCTION ${shown}(${args.map(quoteLiteral).join(', ')})`;
}

function triggerText(oid: Oid, pretty: boolean, env: SessionEnvironment): string | null {
  const { objects, path } = env.catalog;
  const trigger = objects.find(oid);
  if (trigger?.kind !== 'trigger') return null;
  const { constraint, oldTable, newTable } = trigger;
  const table = objects.get(trigger.table, 'table', 'view');
  const from = constraint?.from && objects.find(constraint.from)!;
  const columns = trigger.attnums.map((attnum) => quoteIdentifier(table.columns[attnum - 1]!.name)).join(', ');
  const events = (['insert', 'delete', 'update', 'truncate'] as const).filter((event) =>
    trigger.events.includes(event),
  );
  const condition = triggerConditionText(trigger, env, pretty);
  return words(
    `CREATE ${constraint ? 'CONSTRAINT ' : ''}TRIGGER ${quoteIdentifier(trigger.name)} ${trigger.timing.toUpperCase()}`,
    events.map((event) => words(event.toUpperCase(), event === 'update' && columns && `OF ${columns}`)).join(' OR '),
    `ON ${pretty ? path.displayName('relation', table.namespace, table.name) : path.qualifiedName(table.namespace, table.name)}`,
    from && `FROM ${path.displayName('relation', from.namespace, from.name)}`,
    constraint &&
      `${constraint.deferral ? '' : 'NOT '}DEFERRABLE INITIALLY ${(constraint.deferral ?? 'immediate').toUpperCase()}`,
    (oldTable ?? newTable) && 'REFERENCING',
    oldTable && `OLD TABLE AS ${quoteIdentifier(oldTable)}`,
    newTable && `NEW TABLE AS ${quoteIdentifier(newTable)}`,
    `FOR EACH ${trigger.level.toUpperCase()}`,
    condition && `WHEN (${condition})`,
    triggerActionText(trigger, env),
  );
}

function ofRoutine(text: (routine: Routine, env: SessionEnvironment) => string | null): Body {
  return (oid: Oid, env: SessionEnvironment) => {
    const routine = env.catalog.routineWithOid(oid);
    return routine ? text(routine, env) : null;
  };
}

export const ROUTINE_TEXTS: Family = [
  fn('pg_get_function_arguments(oid)', ofRoutine(argumentsText)),
  fn(
    'pg_get_function_identity_arguments(oid)',
    ofRoutine((routine, env) => argumentsText(routine, env, false)),
  ),
  fn('pg_get_function_result(oid)', ofRoutine(resultText)),
  fn('pg_get_functiondef(oid)', ofRoutine(functionText)),
  fn('pg_get_function_sqlbody(oid)', (oid: Oid, env: SessionEnvironment) => {
    const definition = env.catalog.objects.find(oid);
    return definition?.kind === 'function' || definition?.kind === 'procedure' ? bodyText(definition, env) : null;
  }),
  fn('pg_get_function_arg_default(oid, int4)', (oid: Oid, position: number, env: SessionEnvironment) => {
    const routine = env.catalog.routineWithOid(oid);
    return (routine && parametersOf(routine, env)[position - 1]?.default) ?? null;
  }),
  fn('pg_get_triggerdef(oid)', (oid: Oid, env: SessionEnvironment) => triggerText(oid, false, env)),
  fn('pg_get_triggerdef(oid, bool)', triggerText),
];
