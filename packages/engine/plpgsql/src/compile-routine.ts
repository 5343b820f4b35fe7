/** From a routine's text to a function that runs it. It is compiled for one set of argument types, or for one trigger. */
import type { SessionEnvironment } from '@quintet/builtins';
import type { TriggerCall } from '@quintet/executor';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { arrayOf, type DataType, type Environment, TypeOid, type Value } from '@quintet/types';
import { compileBody } from './control-code.ts';
import type { Host } from './host.ts';
import { Call } from './runtime/call.ts';
import { outputsOf, resultRow } from './runtime/results.ts';
import { block, startLabel } from './statements/blocks.ts';
import type { Label, Variable } from './syntax/names.ts';
import { Parser } from './syntax/parser.ts';

/** Polymorphic types have been replaced by those of the call. */
export interface RoutineSource {
  readonly name: string;
  /** As the context of an error names it: `area(integer)`. */
  readonly signature: string;
  readonly source: string;
  readonly parameters: readonly {
    readonly name: string;
    readonly type: DataType;
    readonly isInput: boolean;
    readonly isOutput: boolean;
  }[];
  readonly resultType: DataType;
  readonly returnsSet: boolean;
  readonly isProcedure: boolean;
  /** The variable `$0` has the result's type. */
  readonly hasPolymorphicResult?: boolean;
  /** That of the arguments, which variables inherit. */
  readonly collation?: Oid | undefined;
  readonly trigger?: { readonly rowType: DataType; readonly oldTable?: string; readonly newTable?: string } | undefined;
  /** It is being defined, so all its SQL is checked for syntax now. */
  readonly validating?: boolean;
}

/** Takes the input parameters' values, or for a trigger its one TriggerCall. A set comes as an array. */
export type CompiledRoutine = (host: Host, args: readonly unknown[]) => Task<Value | Value[]>;

type Initializer = (args: readonly unknown[], env: Environment) => Value;

const TRIGGER_VARIABLES: Readonly<Record<string, readonly [Oid, (call: TriggerCall) => Value]>> = {
  tg_name: [TypeOid.name, ({ trigger }) => trigger.name],
  tg_when: [TypeOid.text, ({ trigger }) => trigger.timing.toUpperCase()],
  tg_level: [TypeOid.text, ({ trigger }) => trigger.level.toUpperCase()],
  tg_op: [TypeOid.text, ({ event }) => event.toUpperCase()],
  tg_relid: [TypeOid.oid, ({ relation }) => relation.oid],
  tg_relname: [TypeOid.name, ({ relation }) => relation.name],
  tg_table_name: [TypeOid.name, ({ relation }) => relation.name],
  tg_table_schema: [TypeOid.name, ({ schema }) => schema],
  tg_nargs: [TypeOid.int4, ({ trigger }) => trigger.args.length],
  tg_argv: [
    TypeOid._text,
    ({ trigger: { args } }) => (args.length > 0 ? { ...arrayOf(args), lowerBounds: [0] } : null),
  ],
};

function declareTriggerVariables(parser: Parser, initial: Map<Variable, Initializer>): void {
  const { rowType, oldTable, newTable } = parser.routine.trigger!;
  const provide = (variable: Variable, read: (call: TriggerCall) => Value): void =>
    void initial.set(variable, ([call]) => read(call as TriggerCall));
  provide(parser.declare('new', rowType), (call) => call.new);
  provide(parser.declare('old', rowType), (call) => call.old);
  for (const [name, [type, read]] of Object.entries(TRIGGER_VARIABLES)) provide(parser.declare(name, type), read);
  for (const [name, rows] of [[oldTable, 'oldRows'] as const, [newTable, 'newRows'] as const]) {
    if (name === undefined) continue;
    parser.tables.push(parser.allocate(name, rowType.arrayOid));
    provide(parser.tables.at(-1)!, (call) => arrayOf(call[rows] ?? []));
  }
}

function declareParameters(parser: Parser): Map<Variable, Initializer> {
  const { parameters, trigger, hasPolymorphicResult, resultType } = parser.routine;
  const initial = new Map<Variable, Initializer>();
  for (const [index, { name, type, isInput, isOutput }] of parameters.entries()) {
    const variable = parser.bind(`$${index + 1}`, parser.allocate(name || `$${index + 1}`, type));
    if (name) parser.bind(name, variable);
    const position = initial.size;
    if (isInput) initial.set(variable, (args) => args[position] as Value);
    if (isOutput) parser.outputs.push(variable);
  }
  if (trigger) declareTriggerVariables(parser, initial);
  if (hasPolymorphicResult && parser.outputs.length === 0) parser.declare('$0', resultType);
  return initial;
}

export function compileRoutine(routine: RoutineSource, env: SessionEnvironment): CompiledRoutine {
  const parser = new Parser(routine, env);
  const { label } = parser.names as { label: Label };
  const initial = [...declareParameters(parser)];
  const found = parser.declare('found', TypeOid.bool);
  const main = block(parser, startLabel(parser));
  parser.accept(';');
  if (parser.peek().kind !== 'end') parser.fail();
  if (routine.validating) for (const fragment of parser.fragments) void fragment.node;

  const body = compileBody(label, { ...main, place: 'during statement block entry' });
  const { outputs } = parser;
  const blank = parser.variables.map((variable): Value => (variable === found ? false : null));
  const needsReturn = !routine.returnsSet && outputs.length === 0 && routine.resultType.oid !== TypeOid.void;

  return function* (host, args) {
    const call = new Call(host, blank.slice(), found);
    host.describe = () => `PL/pgSQL function ${routine.signature} ${call.place}`;
    for (const [{ slot }, read] of initial) call.values[slot] = read(args, call.env);
    const returned = yield* body(call);
    call.place = 'during function exit';
    if (routine.returnsSet) return call.results;
    if (!needsReturn) return outputsOf(routine, outputs, call);
    if (returned !== undefined) return resultRow(routine, returned, call.env);
    const what = routine.trigger ? 'trigger procedure' : 'function';
    throw new SqlError('function_executed_no_return_statement', `control reached end of ${what} without RETURN`);
  };
}
