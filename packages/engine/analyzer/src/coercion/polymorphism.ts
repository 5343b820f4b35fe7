/**
 * Polymorphic signatures. The `anyelement` family wants one and the same type in all its places, and the
 * `anycompatible` family wants types that have a common one.
 */
import { type Oid, SqlError } from '@quintet/runtime';
import { baseType, type RangeFamily, TypeOid } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import { findCommonType } from './common-type.ts';
import { arrayTypeOf } from './type-names.ts';

const EXACT_RANGES = [TypeOid.anyrange, TypeOid.anymultirange];
const COMPATIBLE_RANGES = [TypeOid.anycompatiblerange, TypeOid.anycompatiblemultirange];
const RANGE_KINDS = new Map<Oid, 'range' | 'multirange'>([
  [TypeOid.anyrange, 'range'],
  [TypeOid.anymultirange, 'multirange'],
  [TypeOid.anycompatiblerange, 'range'],
  [TypeOid.anycompatiblemultirange, 'multirange'],
]);
const EXACT = new Set([TypeOid.anyelement, TypeOid.anyarray, TypeOid.anynonarray, TypeOid.anyenum, ...EXACT_RANGES]);
const COMPATIBLE = new Set([
  TypeOid.anycompatible,
  TypeOid.anycompatiblearray,
  TypeOid.anycompatiblenonarray,
  ...COMPATIBLE_RANGES,
]);
const ARRAYS = new Set([TypeOid.anyarray, TypeOid.anycompatiblearray]);

export function isPolymorphic(type: Oid): boolean {
  return EXACT.has(type) || COMPATIBLE.has(type);
}

export interface Binding {
  readonly exact: Oid | undefined;
  readonly exactArray: Oid | undefined;
  readonly compatible: Oid;
  /** Many range types can have one element type, so only an argument can say which is meant. */
  readonly exactRanges: RangeFamily | undefined;
  readonly compatibleRanges: RangeFamily | undefined;
}

/** What the polymorphic types of `declared` stand for in this call, or undefined if the arguments do not fit. */
export function bindPolymorphic(
  analysis: Analysis,
  actual: readonly Oid[],
  declared: readonly Oid[],
): Binding | undefined {
  const exacts = new Set<Oid>();
  const compatibles: Oid[] = [];
  let exactArray: Oid | undefined;
  const ranges: { exactRanges?: RangeFamily; compatibleRanges?: RangeFamily } = {};
  for (const [index, wanted] of declared.entries()) {
    let type = actual[index]!;
    if (!isPolymorphic(wanted) || type === TypeOid.unknown) continue;
    if (ARRAYS.has(wanted)) {
      const array = baseType(analysis.catalog.type(type));
      if (!array.element && array.oid !== TypeOid.anyarray) return undefined;
      if (wanted === TypeOid.anyarray) exactArray = array.oid;
      type = array.element?.oid ?? TypeOid.anyelement;
    }
    if (RANGE_KINDS.has(wanted)) {
      const { kind, ranges: family } = baseType(analysis.catalog.type(type));
      if (!family || kind !== RANGE_KINDS.get(wanted)) return undefined;
      const first = (ranges[EXACT.has(wanted) ? 'exactRanges' : 'compatibleRanges'] ??= family);
      if (first.range.oid !== family.range.oid) return undefined;
      type = family.subtype.oid;
    }
    if (EXACT.has(wanted)) exacts.add(type);
    else compatibles.push(type);
  }
  const [exact] = exacts;
  const compatible = findCommonType(analysis, compatibles);
  if (exacts.size > 1 || compatible === undefined) return undefined;
  const isArray = (type: Oid | undefined): boolean => !!type && !!baseType(analysis.catalog.type(type)).element;
  if (declared.includes(TypeOid.anynonarray) && isArray(exact)) return undefined;
  if (declared.includes(TypeOid.anycompatiblenonarray) && isArray(compatible)) return undefined;
  if (declared.includes(TypeOid.anyenum) && (!exact || analysis.catalog.type(exact).kind !== 'enum')) return undefined;
  const { exactRanges, compatibleRanges } = ranges;
  if (compatibleRanges && compatibleRanges.subtype.oid !== compatible) return undefined;
  return { exact, exactArray, compatible, exactRanges, compatibleRanges };
}

export function concreteType(analysis: Analysis, declared: Oid, binding: Binding): Oid {
  if (!isPolymorphic(declared)) return declared;
  if (declared === TypeOid.anyarray && binding.exactArray) return binding.exactArray;
  const isExact = EXACT.has(declared);
  const rangeKind = RANGE_KINDS.get(declared);
  const ranges = isExact ? binding.exactRanges : binding.compatibleRanges;
  const element = rangeKind ? ranges?.[rangeKind].oid : isExact ? binding.exact : binding.compatible;
  if (element === undefined) {
    throw new SqlError('datatype_mismatch', 'could not determine polymorphic type because input has type unknown');
  }
  return ARRAYS.has(declared) ? arrayTypeOf(analysis.catalog, analysis.catalog.type(element)).oid : element;
}
