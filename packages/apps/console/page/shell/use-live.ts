import { useEffect, useState } from 'react';
import { CallFailure, link } from './link.ts';

export interface Live<T> {
  /** The last that was seen. */
  readonly value?: T;
  /** Why the last look failed, if it did. */
  readonly trouble?: string;
}

export function troubleOf(error: unknown): string {
  if (error instanceof CallFailure && error.code === '55P03')
    return 'A transaction has this relation locked against all readers.';
  return error instanceof Error ? error.message : String(error);
}

/** Looks again and again, one look at a time, while the page is in sight. It starts afresh when `subject` changes. */
export function useLive<T>(look: () => Promise<T>, subject: readonly unknown[], intervalMs = 1000): Live<T> {
  const [live, setLive] = useState<Live<T>>({});
  useEffect(() => {
    let [isOver, isLooking, isStale] = [false, false, false];
    let timer: ReturnType<typeof setTimeout> | undefined;
    const refresh = async (): Promise<void> => {
      isStale = isLooking;
      if (isLooking || isOver) return;
      clearTimeout(timer);
      isLooking = true;
      try {
        const value = document.hidden ? undefined : await look();
        if (!isOver && value !== undefined) setLive({ value });
      } catch (error) {
        if (!isOver) setLive(({ value }) => ({ value, trouble: troubleOf(error) }));
      }
      isLooking = false;
      timer = setTimeout(refresh, isStale ? 0 : intervalMs);
    };
    void refresh();
    const unsubscribe = link.deeds.subscribe(() => void refresh());
    return () => {
      isOver = true;
      unsubscribe();
    };
  }, subject);
  return live;
}
