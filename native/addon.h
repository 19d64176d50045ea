// The parts of the addon. Each adds its members to the exports; bindings/addon.ts documents them.
#pragma once

#include <napi.h>

namespace strobedb {

void ExportCards(Napi::Object exports);
void ExportChecksum(Napi::Object exports);
void ExportFetch(Napi::Object exports);
void ExportFilter(Napi::Object exports);
void ExportGather(Napi::Object exports);
void ExportLock(Napi::Object exports);
void ExportMappings(Napi::Object exports);
void ExportMemoryFile(Napi::Object exports);
void ExportPages(Napi::Object exports);
void ExportSearch(Napi::Object exports);

}  // namespace strobedb
