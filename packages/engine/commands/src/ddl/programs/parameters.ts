/** The parameters of a new function, procedure or aggregate. */
import { analyzeTableExpression, bodiesOf, isPolymorphic, resolveTypeName, type Syntax } from '@quintet/analyzer';
import { isInput, isOutput, type ParameterDefinition, type StoredExpression } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { type DataType, NO_TYPMOD, TypeOid } from '@quintet/types';
import { storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';
import { invalidDefinition } from './function-options.ts';

const MAX_ARGUMENTS = 100;
const VARIADIC_TYPES: readonly Oid[] = [TypeOid.any, TypeOid.anyarray, TypeOid.anycompatiblearray];

function modeOf({ mode }: Syntax.FunctionParameter): ParameterDefinition['mode'] {
  return mode === 'FUNC_PARAM_DEFAULT'
    ? 'in'
    : (mode!.replace('FUNC_PARAM_', '').toLowerCase() as ParameterDefinition['mode']);
}

function defaultOf(change: SchemaChange, node: Syntax.Node, name: string, type: DataType): StoredExpression {
  const { catalog, env } = change;
  // Which type a polymorphic one has is settled by each call.
  const options =
    isPolymorphic(type.oid) || type.oid === TypeOid.any
      ? { keepsUnknown: true }
      : { assignTo: { name, type, typmod: NO_TYPMOD } };
  const value = analyzeTableExpression({ catalog, environment: env }, node, {
    clause: 'DEFAULT expressions',
    ...options,
  });
  return storeExpression(change, value);
}

function checkAgainstEarlier(
  parameter: ParameterDefinition,
  earlier: readonly ParameterDefinition[],
  isProcedure: boolean,
): void {
  const isPassed = isInput(parameter) || isProcedure;
  if (isPassed && earlier.some(({ mode }) => mode === 'variadic')) {
    throw invalidDefinition(`VARIADIC parameter must be the last ${isProcedure ? '' : 'input '}parameter`);
  }
  if (parameter.default && !isInput(parameter))
    throw invalidDefinition('only input parameters can have default values');
  if (isPassed && !parameter.default && earlier.some((each) => each.default)) {
    throw invalidDefinition('input parameters after one with a default value must also have defaults');
  }
  // An input and an output may share a name.
  const clashes = (other: ParameterDefinition): boolean =>
    other.name === parameter.name &&
    ((isInput(other) && isInput(parameter)) || (isOutput(other) && isOutput(parameter)));
  if (parameter.name && earlier.some(clashes))
    throw invalidDefinition(`parameter name "${parameter.name}" used more than once`);
}

export function readParameters(
  change: SchemaChange,
  nodes: readonly Syntax.Node[] | undefined,
  isProcedure = false,
): ParameterDefinition[] {
  const parameters: ParameterDefinition[] = [];
  for (const syntax of bodiesOf(nodes, 'FunctionParameter')) {
    const { name = '', argType, defexpr } = syntax;
    const { type } = resolveTypeName(change.catalog, argType!);
    const mode = modeOf(syntax);
    if (argType!.setof) throw invalidDefinition('functions cannot accept set arguments');
    if (mode === 'variadic' && !type.element && !VARIADIC_TYPES.includes(type.oid)) {
      throw invalidDefinition('VARIADIC parameter must be an array');
    }
    const parameter = { name, type: type.oid, mode, default: defexpr && defaultOf(change, defexpr, name, type) };
    checkAgainstEarlier(parameter, parameters, isProcedure);
    parameters.push(parameter);
  }
  if (parameters.filter(isInput).length <= MAX_ARGUMENTS) return parameters;
  throw new SqlError('too_many_arguments', `functions cannot have more than ${MAX_ARGUMENTS} arguments`);
}

/** A call must be able to tell what a polymorphic `type` stands for. An element's type does not tell that of a range. */
export function checkDeterminable({ catalog }: SchemaChange, type: Oid, inputs: readonly Oid[], noun = 'result'): void {
  if (!isPolymorphic(type)) return;
  const { name } = catalog.type(type);
  const settles = ({ name: input }: DataType): boolean =>
    input.includes('compatible') === name.includes('compatible') &&
    (input.endsWith('range') || !name.endsWith('range'));
  if (inputs.some((input) => isPolymorphic(input) && settles(catalog.type(input)))) return;
  throw invalidDefinition(
    `cannot determine ${noun} data type`,
    `A result of type ${name} requires an input of a matching polymorphic type.`,
  );
}
