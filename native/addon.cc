#include "addon.h"

// Runs once for each thread that loads the addon.
static Napi::Object Initialize(Napi::Env, Napi::Object exports) {
  strobedb::ExportCards(exports);
  strobedb::ExportChecksum(exports);
  strobedb::ExportFetch(exports);
  strobedb::ExportFilter(exports);
  strobedb::ExportGather(exports);
  strobedb::ExportLock(exports);
  strobedb::ExportMappings(exports);
  strobedb::ExportMemoryFile(exports);
  strobedb::ExportPages(exports);
  strobedb::ExportSearch(exports);
  return exports;
}

NODE_API_MODULE(strobedb, Initialize)
