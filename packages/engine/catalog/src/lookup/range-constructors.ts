/** A user's range type has constructors of its own name. They are those of `numrange`, for other types. */
import type { Oid } from '@quintet/runtime';
import { builtinTypeOid, type Routine } from '@quintet/types';
import type { Builtins } from '../built-in/built-in-objects.ts';
import type { Definition } from '../objects/definitions.ts';
import type { ObjectSet } from '../objects/object-set.ts';

export const CONSTRUCTOR_COUNTS = { range: 2, multirange: 3 } as const;

/** None, unless `owner` is a range or a multirange. */
export function rangeConstructors(builtIns: Builtins, objects: ObjectSet, owner: Definition | undefined): Routine[] {
  if (owner?.kind !== 'range' && owner?.kind !== 'multirange') return [];
  const range = owner.kind === 'range' ? owner : objects.get(owner.range, 'range');
  const substitutes = new Map<Oid, Oid>([
    [builtinTypeOid('numeric'), range.subtype],
    [builtinTypeOid('numrange'), range.oid],
    [builtinTypeOid('numrange[]'), range.arrayType],
  ]);
  return builtIns.routinesNamed(`num${owner.kind}`).map((model, index) => ({
    ...model,
    oid: owner.constructors[index]!,
    name: owner.name,
    namespace: owner.namespace,
    argumentTypes: model.argumentTypes.map((type) => substitutes.get(type) ?? type),
    resultType: owner.oid,
  }));
}
