import type { ExternalScan } from '@quintet/catalog';
import type { Row } from '@quintet/types';

/** For a statement that changes rows. It reads them all first, or it might come upon those that it has written. */
export function allAtOnce(scan: ExternalScan): ExternalScan {
  return {
    *next() {
      const rows: Row[] = [];
      for (let batch; (batch = yield* scan.next()).length > 0;) rows.push(...batch);
      return rows;
    },
    close: () => scan.close(),
  };
}
