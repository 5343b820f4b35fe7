/** Choosing among functions or operators of one name, by the steps of the manual's chapter "Type Conversion". */
import type { Oid } from '@quintet/runtime';
import { baseType, type DataType, TypeOid } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import { canCoerce } from './coerce.ts';
import { bindPolymorphic, isPolymorphic } from './polymorphism.ts';

export interface Candidate {
  /** One for each argument of the call. */
  readonly argumentTypes: readonly Oid[];
}

function accepts(analysis: Analysis, actual: readonly Oid[], { argumentTypes }: Candidate): boolean {
  return (
    argumentTypes.every(
      (type, index) => isPolymorphic(type) || canCoerce(analysis, actual[index]!, type, 'implicit'),
    ) &&
    (!argumentTypes.some(isPolymorphic) || bindPolymorphic(analysis, actual, argumentTypes) !== undefined)
  );
}

function keepBest<C extends Candidate>(candidates: readonly C[], counts: (type: Oid, index: number) => boolean): C[] {
  const scores = candidates.map(({ argumentTypes }) => argumentTypes.filter(counts).length);
  const best = Math.max(...scores);
  return candidates.filter((_, index) => scores[index] === best);
}

/** An unknown literal leans to the string category, or to the only one on offer, and then to its preferred type. */
function byUnknownCategories<C extends Candidate>(
  analysis: Analysis,
  candidates: C[],
  unknowns: readonly number[],
): C[] {
  let kept = candidates;
  for (const position of unknowns) {
    const typeAt = (candidate: C): DataType => analysis.catalog.type(candidate.argumentTypes[position]!);
    const categories = new Set(candidates.map((candidate) => typeAt(candidate).category));
    if (!categories.has('S') && categories.size > 1) return candidates;
    const category = categories.has('S') ? 'S' : [...categories][0];
    const hasPreferred = candidates.map(typeAt).some((type) => type.category === category && type.preferred);
    kept = kept.filter((each) => typeAt(each).category === category && (!hasPreferred || typeAt(each).preferred));
  }
  return kept.length > 0 ? kept : candidates;
}

/** The best candidates: none if the call fits none, and several if it is ambiguous. */
export function selectOverloads<C extends Candidate>(
  analysis: Analysis,
  actual: readonly Oid[],
  all: readonly C[],
): C[] {
  const exact = all.filter(({ argumentTypes }) => argumentTypes.every((type, index) => type === actual[index]));
  if (exact.length > 0) return exact;
  let candidates = all.filter((candidate) => accepts(analysis, actual, candidate));
  if (candidates.length <= 1) return candidates;

  const bases = actual.map((type) => baseType(analysis.catalog.type(type)));
  const known = (index: number): boolean => actual[index] !== TypeOid.unknown;
  candidates = keepBest(candidates, (type, index) => known(index) && type === bases[index]!.oid);
  candidates = keepBest(candidates, (oid, index) => {
    const type = analysis.catalog.type(oid);
    return known(index) && (oid === bases[index]!.oid || (type.preferred && type.category === bases[index]!.category));
  });
  const unknowns = [...actual.keys()].filter((index) => !known(index));
  if (candidates.length === 1 || unknowns.length === 0) return candidates;

  candidates = byUnknownCategories(analysis, candidates, unknowns);
  const [knownType, another] = new Set(bases.filter((_, index) => known(index)).map(({ oid }) => oid));
  if (candidates.length === 1 || knownType === undefined || another !== undefined) return candidates;
  const alike = candidates.filter((candidate) =>
    accepts(
      analysis,
      actual.map(() => knownType),
      candidate,
    ),
  );
  return alike.length === 1 ? alike : candidates;
}
