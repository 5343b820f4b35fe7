import { AMCHECK } from './amcheck.ts';
import { BTREE_GIN, BTREE_GIST } from './btree-classes.ts';
import { CITEXT, CITEXT_OID } from './citext.ts';
import { defineExtension, type LoadedExtension } from './interface/define-extension.ts';
import { PAGEINSPECT } from './pageinspect/index.ts';
import { PG_BUFFERCACHE } from './pg-buffercache.ts';
import { PG_FREESPACEMAP } from './pg-freespacemap.ts';
import { PG_PREWARM } from './pg-prewarm.ts';
import { PG_TRGM } from './pg-trgm/index.ts';
import { PG_WALINSPECT } from './pg-walinspect.ts';
import { PG_VISIBILITY } from './pg-visibility.ts';
import { PGCRYPTO } from './pgcrypto.ts';
import { PGSTATTUPLE } from './pgstattuple.ts';
import { PGROWLOCKS } from './pgrowlocks.ts';
import { UNACCENT } from './unaccent.ts';
import { UUID_OSSP } from './uuid-ossp.ts';
import { XID_WRAPAROUND } from './xid-wraparound.ts';

/** Each with the first of its OIDs. */
export const EXTENSIONS: readonly LoadedExtension[] = [
  defineExtension(AMCHECK, 14300),
  defineExtension(BTREE_GIST, 15430),
  defineExtension(BTREE_GIN, 15470),
  defineExtension(PAGEINSPECT, 14200),
  defineExtension(PGSTATTUPLE, 14400),
  defineExtension(PG_VISIBILITY, 14100),
  defineExtension(PGROWLOCKS, 14500),
  defineExtension(PG_TRGM, 15600),
  defineExtension(UNACCENT, 15690),
  defineExtension(PG_BUFFERCACHE, 15000),
  defineExtension(PG_PREWARM, 15100),
  defineExtension(PG_FREESPACEMAP, 15200),
  defineExtension(XID_WRAPAROUND, 15300),
  defineExtension(PG_WALINSPECT, 15400),
  defineExtension(CITEXT, CITEXT_OID),
  defineExtension(UUID_OSSP, 13850),
  defineExtension(PGCRYPTO, 13900),
];
