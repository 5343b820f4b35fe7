import type { Extension } from '@quintet/catalog';
import { AMCHECK } from './amcheck.ts';
import { BTREE_GIN, BTREE_GIST } from './btree-classes.ts';
import { PAGEINSPECT } from './pageinspect/index.ts';
import { PG_BUFFERCACHE } from './pg-buffercache.ts';
import { PG_FREESPACEMAP } from './pg-freespacemap.ts';
import { PG_PREWARM } from './pg-prewarm.ts';
import { PG_TRGM } from './pg-trgm/index.ts';
import { PG_WALINSPECT } from './pg-walinspect.ts';
import { PG_VISIBILITY } from './pg-visibility.ts';
import { PGSTATTUPLE } from './pgstattuple.ts';
import { PGROWLOCKS } from './pgrowlocks.ts';
import { UNACCENT } from './unaccent.ts';
import { XID_WRAPAROUND } from './xid-wraparound.ts';

/** Each takes a hundred OIDs of its own, from 14100 up. */
export const EXTENSIONS: readonly Extension[] = [
  AMCHECK,
  BTREE_GIST,
  BTREE_GIN,
  PAGEINSPECT,
  PGSTATTUPLE,
  PG_VISIBILITY,
  PGROWLOCKS,
  PG_TRGM,
  UNACCENT,
  PG_BUFFERCACHE,
  PG_PREWARM,
  PG_FREESPACEMAP,
  XID_WRAPAROUND,
  PG_WALINSPECT,
];
