/** CREATE AGGREGATE. */
import {
  bodiesOf,
  bodyOf,
  findSupportFunction,
  isBinaryCoercible,
  itemsOf,
  qualifiedName,
  type Syntax,
} from '@quintet/analyzer';
import { type AggregateDefinition, isInput, type ParameterDefinition, STATE_USES } from '@quintet/catalog';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import { optionBoolean, requiredText } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { putRoutine } from './create-function.ts';
import { definedName, definedType } from './definition-options.ts';
import { invalidDefinition, parallelSafety } from './function-options.ts';
import { checkDeterminable, readParameters } from './parameters.ts';

const KNOWN =
  `sfunc stype sspace finalfunc finalfunc_extra finalfunc_modify combinefunc serialfunc deserialfunc initcond msfunc
  minvfunc mstype msspace mfinalfunc mfinalfunc_extra mfinalfunc_modify minitcond sortop parallel basetype hypothetical`.split(
    /\s+/,
  );

type Options = ReadonlyMap<string, Syntax.DefElem>;

function readOptions(change: SchemaChange, nodes: readonly Syntax.Node[] | undefined): Options {
  // The oldest syntax numbered these.
  const options = new Map(
    bodiesOf(nodes, 'DefElem').map((each) => [each.defname!.replace(/^(sfunc|stype|initcond)1$/, '$1'), each]),
  );
  for (const name of [...options.keys()].filter((each) => !KNOWN.includes(each))) {
    change.env.notice({
      severity: 'WARNING',
      condition: 'syntax_error',
      message: `aggregate attribute "${name}" not recognized`,
    });
  }
  for (const name of ['stype', 'sfunc'])
    if (!options.has(name)) throw invalidDefinition(`aggregate ${name} must be specified`);
  for (const name of ['msfunc', 'minvfunc']) {
    if (options.has(name) === options.has('mstype')) continue;
    throw invalidDefinition(
      `aggregate ${name} must ${options.has(name) ? 'not be specified without mstype' : 'be specified when mstype is specified'}`,
    );
  }
  if (options.has('serialfunc') || options.has('deserialfunc')) {
    throw invalidDefinition(
      'serialization functions may be specified only when the aggregate transition data type is internal',
    );
  }
  return options;
}

function parametersOf(
  change: SchemaChange,
  { oldstyle, args }: Syntax.DefineStmt,
  options: Options,
): ParameterDefinition[] {
  const base = options.get('basetype');
  if (!oldstyle) {
    if (base) throw invalidDefinition('basetype is redundant with aggregate input type specification');
    if (bodyOf(args![1], 'Integer')!.ival !== -1) throw unsupported('an ordered-set aggregate of your own');
    return readParameters(change, itemsOf(args![0]));
  }
  if (!base) throw invalidDefinition('aggregate input type must be specified');
  return requiredText(base).toLowerCase() === 'any'
    ? []
    : [{ name: '', mode: 'in', type: definedType(change, base).oid }];
}

interface Implementation {
  readonly stateType: Oid;
  readonly initialState: string | undefined;
  readonly step: Oid;
  readonly finish: Oid | undefined;
  readonly finishTakesArguments: boolean;
  readonly resultType: Oid;
}

/** Finds the function that an option names, which must take `types` and give the state. */
function transition(change: SchemaChange, option: Syntax.DefElem, types: readonly Oid[]): Oid {
  const { routine, resultType } = findSupportFunction(
    { catalog: change.catalog, environment: change.env },
    definedName(option),
    types,
  );
  if (
    resultType === types[0] ||
    (change.catalog.type(resultType).kind === 'pseudo' &&
      change.catalog.type(types[0]!).kind === 'pseudo' &&
      resultType !== TypeOid.void)
  )
    return routine.oid;
  const wanted = change.catalog.type(types[0]!).displayName();
  throw new SqlError('datatype_mismatch', `return type of transition function ${routine.name} is not ${wanted}`);
}

/** The plain one, or with the prefix `m` the one for moving frames. */
function implementation(
  change: SchemaChange,
  options: Options,
  inputs: readonly Oid[],
  prefix: '' | 'm',
): Implementation {
  const { catalog, env } = change;
  const context = { catalog, environment: env };
  const option = (name: string): Syntax.DefElem | undefined => options.get(prefix + name);
  const state = definedType(change, option('stype')!);
  checkDeterminable(change, state.oid, inputs, 'transition');
  if (state.kind === 'pseudo' && !state.name.startsWith('any')) {
    throw invalidDefinition(`aggregate transition data type cannot be ${state.displayName()}`);
  }
  const initialState = option('initcond') && requiredText(option('initcond')!);
  if (initialState !== undefined && state.kind !== 'pseudo') state.parse(initialState, NO_TYPMOD, env);
  const step = transition(change, option('sfunc')!, [state.oid, ...inputs]);
  if (
    catalog.routine(step).strict &&
    initialState === undefined &&
    !(inputs[0] && isBinaryCoercible(context, inputs[0], state.oid))
  ) {
    throw invalidDefinition(
      'must not omit initial value when transition function is strict and transition type is not compatible with input type',
    );
  }
  const finishTakesArguments = option('finalfunc_extra') !== undefined && optionBoolean(option('finalfunc_extra')!);
  const final =
    option('finalfunc') &&
    findSupportFunction(context, definedName(option('finalfunc')!), [
      state.oid,
      ...(finishTakesArguments ? inputs : []),
    ]);
  if (final?.routine.strict && finishTakesArguments)
    throw invalidDefinition('final function with extra arguments must not be declared STRICT');
  const resultType = final?.resultType ?? state.oid;
  return { stateType: state.oid, initialState, step, finish: final?.routine.oid, finishTakesArguments, resultType };
}

function sortOperator({ catalog }: SchemaChange, option: Syntax.DefElem, inputs: readonly Oid[]): Oid {
  if (inputs.length !== 1)
    throw invalidDefinition('sort operator can only be specified for single-argument aggregates');
  const name = definedName(option);
  const found = catalog
    .findOperators(name)
    .find(({ argumentTypes }) => argumentTypes.join() === [inputs, inputs].join());
  if (found) return found.oid;
  const type = catalog.type(inputs[0]!).displayName();
  throw new SqlError('undefined_function', `operator does not exist: ${type} ${name.name} ${type}`);
}

function hintsOf(options: Options): Record<string, string> {
  const hints: Record<string, string> = {};
  for (const [name, option] of options) {
    if (name === 'mfinalfunc_extra') hints[name] = String(optionBoolean(option));
    else if (/(sspace|_modify|minitcond)$/.test(name)) hints[name] = requiredText(option);
    if (name.endsWith('_modify') && !Object.hasOwn(STATE_USES, hints[name]!))
      throw new SqlError('syntax_error', `parameter "${name}" must be READ_ONLY, SHAREABLE, or READ_WRITE`);
  }
  return hints;
}

function helpersOf(
  change: SchemaChange,
  options: Options,
  inputs: readonly Oid[],
  plain: Implementation,
): Record<string, Oid> {
  const helpers: Record<string, Oid> = {};
  const combine = options.get('combinefunc');
  if (combine) helpers['combinefunc'] = transition(change, combine, [plain.stateType, plain.stateType]);
  const sorter = options.get('sortop');
  if (sorter) helpers['sortop'] = sortOperator(change, sorter, inputs);
  if (!options.has('mstype')) return helpers;
  const moving = implementation(change, options, inputs, 'm');
  const inverse = transition(change, options.get('minvfunc')!, [moving.stateType, ...inputs]);
  if (change.catalog.routine(inverse).strict !== change.catalog.routine(moving.step).strict) {
    throw invalidDefinition("strictness of aggregate's forward and inverse transition functions must match");
  }
  if (moving.resultType !== plain.resultType) {
    throw invalidDefinition('moving-aggregate implementation returns a different type than the plain implementation');
  }
  return {
    ...helpers,
    mstype: moving.stateType,
    msfunc: moving.step,
    minvfunc: inverse,
    ...(moving.finish && { mfinalfunc: moving.finish }),
  };
}

export function* createAggregate(statement: Syntax.DefineStmt, change: SchemaChange): Task<string> {
  const name = qualifiedName(statement.defnames);
  const { oid: namespace } = yield* change.schemaFor(name);
  const options = readOptions(change, statement.definition);
  const parameters = parametersOf(change, statement, options);
  if (options.has('hypothetical')) throw invalidDefinition('only ordered-set aggregates can be hypothetical');
  const inputs = parameters.filter(isInput).map(({ type }) => type);
  const parallel = options.has('parallel') ? parallelSafety(requiredText(options.get('parallel')!)) : 'unsafe';
  const plain = implementation(change, options, inputs, '');
  try {
    checkDeterminable(change, plain.resultType, inputs);
  } catch (error) {
    throw new SqlError('datatype_mismatch', (error as SqlError).message, (error as SqlError).fields);
  }
  const helpers = helpersOf(change, options, inputs, plain);
  const oid = yield* change.newOid();
  const fresh: AggregateDefinition = {
    kind: 'aggregate',
    oid,
    name: name.name,
    namespace,
    parameters,
    parallel,
    helpers,
    hints: hintsOf(options),
    ...plain,
  };
  yield* putRoutine(change, fresh, statement.replace);
  return 'CREATE AGGREGATE';
}
