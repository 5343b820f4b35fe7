import { SqlError } from '@quintet/runtime';
import {
  arrayOf,
  type ArrayValue,
  type CallSite,
  checkLabelIsUsable,
  type DataType,
  type EnumLabel,
} from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { type Family, fn, perCall } from '../registry/declare.ts';

function valueOf(label: EnumLabel | undefined, type: DataType): number {
  if (!label) throw new SqlError('object_not_in_prerequisite_state', `enum ${type.displayName()} contains no values`);
  checkLabelIsUsable(label, type);
  return label.oid;
}

function range({ argumentTypes }: CallSite, from: number | null, to: number | null): ArrayValue {
  const type = argumentTypes[0]!;
  const isWithin = ({ oid }: EnumLabel): boolean =>
    (from === null || type.compare!(oid, from) >= 0) && (to === null || type.compare!(oid, to) <= 0);
  return arrayOf(type.labels!.filter(isWithin).map((label) => valueOf(label, type)));
}

export const ENUMS: Family = [
  comparisons('anyenum', 'anyenum', { native: 'equality' }),
  minAndMax(['anyenum']),
  fn(
    'enum_first(anyenum)',
    perCall(
      ({ resultType }) =>
        () =>
          valueOf(resultType.labels![0], resultType),
    ),
  ),
  fn(
    'enum_last(anyenum)',
    perCall(
      ({ resultType }) =>
        () =>
          valueOf(resultType.labels!.at(-1), resultType),
    ),
  ),
  fn(
    'enum_range(anyenum)',
    perCall((site) => () => range(site, null, null)),
  ),
  fn(
    'enum_range(anyenum, anyenum)',
    perCall((site) => (from: number | null, to: number | null) => range(site, from, to)),
  ),
];
