/** Literals and parameters. A quoted literal has the type `unknown` until its use gives it one. */
import { type Oid, SqlError } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import type { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import { BOOLEAN, constant, plainType, typedAs } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';

const MAX_PARAMETERS = 65535;

/** The narrowest of integer, bigint and numeric that holds a number as written. */
export function typeOfNumber(text: string): Oid {
  if (!/^-?\d+$/.test(text)) return TypeOid.numeric;
  if (text.length < 10) return TypeOid.int4;
  const value = BigInt(text);
  if (BigInt.asIntN(32, value) === value) return TypeOid.int4;
  return BigInt.asIntN(64, value) === value ? TypeOid.int8 : TypeOid.numeric;
}

function parameter(scope: Scope, index: number): Expression {
  const { analysis } = scope;
  return { kind: 'parameter', ...typedAs(analysis.catalog.type(analysis.parameterTypes[index]!)), args: [], index };
}

export function analyzeLiteral(node: Syntax.A_Const, scope: Scope): Expression {
  const { catalog, environment, options } = scope.analysis;
  const index = options.literalParameters?.get(node.location ?? 0);
  if (index !== undefined) return parameter(scope, index);

  const read = (type: Oid, text: string): Expression =>
    constant(plainType(type), catalog.type(type).parse(text, NO_TYPMOD, environment));
  if (node.ival) return constant(plainType(TypeOid.int4), node.ival.ival ?? 0);
  if (node.fval) return read(typeOfNumber(node.fval.fval!), node.fval.fval!);
  if (node.boolval) return constant(BOOLEAN, node.boolval.boolval ?? false);
  if (node.bsval) return read(TypeOid.bit, node.bsval.bsval!);
  return constant(plainType(TypeOid.unknown), node.sval ? (node.sval.sval ?? '') : null);
}

export function analyzeParameter({ number = 0 }: Syntax.ParamRef, scope: Scope): Expression {
  const { options, parameterTypes } = scope.analysis;
  const variable = options.variables?.find([`$${number}`], true);
  if (variable) return variable;
  if (!options.parameterTypes || options.literalParameters || number < 1 || number > MAX_PARAMETERS) {
    throw new SqlError('undefined_parameter', `there is no parameter $${number}`);
  }
  while (parameterTypes.length < number) parameterTypes.push(TypeOid.unknown);
  return parameter(scope, number - 1);
}
