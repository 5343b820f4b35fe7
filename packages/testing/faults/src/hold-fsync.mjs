// Preloaded into a server's processes: wal's fsyncs wait for as long as the file named by HOLD_FSYNC_FILE exists.
import fs from 'node:fs';

if (process.argv.includes('wal')) {
  const { fdatasync } = fs;
  fs.fdatasync = function held(descriptor, callback) {
    if (fs.existsSync(process.env.HOLD_FSYNC_FILE)) setTimeout(held, 10, descriptor, callback);
    else fdatasync(descriptor, callback);
  };
}
