import type { Row, Value } from '@quintet/types';

/** The values of several sets as rows. A set that has ended gives nulls until all have. */
export function* sideBySide(sets: readonly Iterable<Value>[]): Generator<Row> {
  const iterators = sets.map((set) => set[Symbol.iterator]());
  for (;;) {
    const steps = iterators.map((iterator) => iterator.next());
    if (steps.every(({ done }) => done)) return;
    yield steps.map((step) => (step.done ? null : step.value));
  }
}
