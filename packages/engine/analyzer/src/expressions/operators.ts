/** Finding the operator for a name and its operands. */
import type { QualifiedName } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { baseType, type OperatorDeclaration, TypeOid } from '@quintet/types';
import { coerce } from '../coercion/coerce.ts';
import { mergeCollations, resultOf } from '../coercion/collations.ts';
import { selectOverloads } from '../coercion/overloads.ts';
import { bindPolymorphic, concreteType, isPolymorphic } from '../coercion/polymorphism.ts';
import { arrayTypeOf } from '../coercion/type-names.ts';
import type { Analysis } from '../scope/analysis.ts';
import type { Scope } from '../scope/scope.ts';
import { formatName } from '../syntax/names.ts';
import { BOOLEAN } from '../trees/build.ts';
import type { Call, Expression } from '../trees/expression.ts';

export function resolveOperator(analysis: Analysis, name: QualifiedName, actual: readonly Oid[]): OperatorDeclaration {
  const all = analysis.catalog.findOperators(name).filter((each) => each.argumentTypes.length === actual.length);
  // Beside a typed operand, a literal is first taken to have that same type.
  const [known, another] = actual.filter((type) => type !== TypeOid.unknown);
  if (actual.length === 2 && known !== undefined && another === undefined) {
    for (const type of [known, baseType(analysis.catalog.type(known)).oid]) {
      const alike = all.find(({ argumentTypes }) => argumentTypes.every((each) => each === type));
      if (alike) return alike;
    }
  }
  const best = selectOverloads(analysis, actual, all);
  if (best.length === 1) return best[0]!;
  const words = actual.map((type) => analysis.typeName(type));
  words.splice(-1, 0, formatName(name));
  if (best.length > 1) {
    throw new SqlError('ambiguous_function', `operator is not unique: ${words.join(' ')}`, {
      hint: 'Could not choose a best candidate operator. You might need to add explicit type casts.',
    });
  }
  throw new SqlError('undefined_function', `operator does not exist: ${words.join(' ')}`, {
    hint: 'No operator matches the given name and argument types. You might need to add explicit type casts.',
  });
}

/** The types that an operator takes and gives in one use of it. */
function signatureFor(analysis: Analysis, operator: OperatorDeclaration, actual: readonly Oid[]): [Oid, ...Oid[]] {
  const declared: [Oid, ...Oid[]] = [operator.resultType, ...operator.argumentTypes];
  if (!declared.some(isPolymorphic)) return declared;
  const binding = bindPolymorphic(analysis, actual, operator.argumentTypes)!;
  return declared.map((type) => concreteType(analysis, type, binding)) as [Oid, ...Oid[]];
}

export function applyOperator({ analysis }: Scope, name: QualifiedName, operands: readonly Expression[]): Call {
  const actual = operands.map(({ type }) => type);
  const operator = resolveOperator(analysis, name, actual);
  const [result, ...wanted] = signatureFor(analysis, operator, actual);
  const args = operands.map((operand, index) => coerce(analysis, operand, wanted[index]!));
  const inputCollation = mergeCollations(analysis, args).collation;
  const orders = operator.comparison !== undefined && operator.comparison !== '=' && operator.comparison !== '<>';
  if (orders && inputCollation === 0 && args.some(({ collation }) => collation !== 0)) {
    throw new SqlError('indeterminate_collation', 'could not determine which collation to use for string comparison', {
      hint: 'Use the COLLATE clause to set the collation explicitly.',
    });
  }
  const routine = operator.function;
  return { kind: 'call', ...resultOf(analysis, result, args), args, routine, inputCollation, operator: operator.oid };
}

export function requireBooleanResult({ type }: { readonly type: Oid }, construct: string): void {
  if (type !== TypeOid.bool)
    throw new SqlError('datatype_mismatch', `${construct} requires = operator to yield boolean`);
}

/** `left op ANY (array)` or `left op ALL (array)`. */
export function applyOperatorToArray(
  { analysis }: Scope,
  name: QualifiedName,
  kind: 'any' | 'all',
  left: Expression,
  array: Expression,
): Expression {
  const element = array.type === TypeOid.unknown ? array.type : baseType(analysis.typeOf(array)).element?.oid;
  if (!element) throw new SqlError('wrong_object_type', 'op ANY/ALL (array) requires array on right side');
  const operator = resolveOperator(analysis, name, [left.type, element]);
  const [result, leftType, rightType] = signatureFor(analysis, operator, [left.type, element]);
  if (result !== TypeOid.bool) {
    throw new SqlError('wrong_object_type', 'op ANY/ALL (array) requires operator to yield boolean');
  }
  const arrayType = arrayTypeOf(analysis.catalog, analysis.catalog.type(rightType!));
  const args = [coerce(analysis, left, leftType!), coerce(analysis, array, arrayType.oid)];
  const inputCollation = mergeCollations(analysis, args).collation;
  return { kind, ...BOOLEAN, args, routine: operator.function, inputCollation, operator: operator.oid };
}
