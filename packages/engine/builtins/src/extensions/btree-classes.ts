/** `btree_gist` and `btree_gin`, which let a scalar share a GiST or GIN index with a range or a document. */
import type { OperatorClass } from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import { builtinTypeOid } from '@quintet/types';
import { scalarIntervals } from '../indexing/intervals.ts';
import { scalarKeys } from '../indexing/inverted-keys.ts';
import type { ShippedExtension } from './interface/define-extension.ts';

/** Indexes store their classes' OIDs, which go by the position here. */
const TYPES =
  `bool bytea int2 int4 int8 oid float4 float8 numeric money text bpchar date time timetz timestamp timestamptz
  interval macaddr macaddr8 inet cidr bit varbit uuid anyenum`.split(/\s+/);
const GIST_SPELLINGS: Readonly<Record<string, string>> = { money: 'cash', varbit: 'vbit', anyenum: 'enum' };

function classesFor(
  method: string,
  firstOid: number,
  types: readonly string[],
  nameOf: (type: string) => string,
  bind: OperatorClass['bind'],
): OperatorClass[] {
  return types.map((type, index) => {
    const oid = (firstOid + index) as Oid;
    return { oid, family: oid, name: nameOf(type), method, type: builtinTypeOid(type), isDefault: true, bind };
  });
}

export const BTREE_GIST: ShippedExtension = {
  name: 'btree_gist',
  version: '1.7',
  comment: 'GiST operator classes for scalar types',
  operatorClasses: classesFor(
    'gist',
    15430,
    TYPES,
    (type) => `gist_${GIST_SPELLINGS[type] ?? type}_ops`,
    scalarIntervals,
  ),
};

export const BTREE_GIN: ShippedExtension = {
  name: 'btree_gin',
  version: '1.3',
  comment: 'GIN operator classes for scalar types',
  operatorClasses: classesFor(
    'gin',
    15470,
    [...TYPES, 'char', 'name', 'varchar'],
    (type) => `${type.replace('any', '')}_ops`,
    scalarKeys,
  ),
};
