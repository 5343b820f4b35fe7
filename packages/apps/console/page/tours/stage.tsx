/** The pictures beside a tour. They are the other views' own, looking at the tour's database. */
import type { ReactNode } from 'react';
import { ClusterSummary } from '../cluster/cluster-view.tsx';
import { BTree } from '../pages/btree.tsx';
import { HeapPage } from '../pages/heap-page.tsx';
import { MapStrips } from '../pages/map-strips.tsx';
import { isCatalog } from '../shell/file-owners.tsx';
import { link } from '../shell/link.ts';
import { Panel } from '../shell/parts.tsx';
import { useLive } from '../shell/use-live.ts';
import { Waits } from '../sql/waits.tsx';
import { RecordTable } from '../wal/record-table.tsx';
import { useRecords } from '../wal/use-records.ts';
import type { TourRun } from './tour-run.ts';
import type { Picture } from './tour.ts';

const RECORDS_SHOWN = 5;

export function Stage({ run: { tour, database, connections, startLsn } }: { run: TourRun }): ReactNode {
  const { value: relations = [] } = useLive(() => link.call('relations', { database }), [database], 5000);
  const draw = (picture: Picture): ReactNode => {
    const wanted = 'table' in picture ? picture.table : 'index' in picture && picture.index;
    const found = relations.find(({ name }) => name === wanted);
    const relation = found && { ...found, database };
    switch (picture.kind) {
      case 'heap':
        return (
          relation && <HeapPage table={relation} block={0} viewers={picture.viewers.map((on) => connections[on])} />
        );
      case 'maps':
        return relation && <MapStrips relation={relation} block={0} />;
      case 'tree':
        return relation && <BTree index={relation} />;
      case 'wal':
        return <RecentRecords {...picture} startLsn={startLsn} />;
      case 'waits':
        return <Waits connections={Object.values(connections)} />;
      case 'cluster':
        return <ClusterSummary />;
    }
  };
  return (
    <div className="stack stage">
      {tour.pictures.map((picture) => (
        <div key={picture.kind}>{draw(picture)}</div>
      ))}
    </div>
  );
}

function RecentRecords({ title, types, startLsn }: { title: string; types: RegExp; startLsn: number }): ReactNode {
  const { value, trouble } = useRecords(startLsn, 0, false);
  const records = (value?.records ?? [])
    .filter(({ type, pages }) => types.test(type) && !pages.some(({ page }) => isCatalog(page!)))
    .slice(0, RECORDS_SHOWN);
  return (
    <Panel title={title} aside="Newest first, without changes to catalogs" trouble={trouble}>
      <RecordTable records={records} brief />
    </Panel>
  );
}
