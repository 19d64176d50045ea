// Copies the cells of scattered rows side by side. Nearly each misses the cache, and the fewer instructions lie between
// two of them, the more of those misses overlap.
#include <cstring>

#include "addon.h"
#include "call.h"

namespace strobedb {
namespace {

// Returns false at the first row that is not in the source.
template <size_t kCellBytes>
bool Gather(Span<uint8_t> source, uint8_t* target, Span<int32_t> rows) {
  const uint64_t row_count = source.length / kCellBytes;
  for (size_t index = 0; index < rows.length; index++) {
    // Read once: `rows` may be shared with another thread, or overlap the target. A negative row becomes a huge one.
    const auto row = static_cast<uint64_t>(int64_t{static_cast<const volatile int32_t*>(rows.data)[index]});
    if (row >= row_count) return false;
    std::memmove(target + index * kCellBytes, source.data + row * kCellBytes, kCellBytes);
  }
  return true;
}

napi_value GatherCells(const Call& call) {
  const Span<uint8_t> source = call.Bytes(0, "source");
  const Span<uint8_t> target = call.Bytes(1, "target");
  const Span<int32_t> rows = call.Int32s(2, "rows");
  const uint64_t cell_bytes = call.Integer(3, "cellBytes");
  const auto gather = cell_bytes == 1   ? Gather<1>
                      : cell_bytes == 2 ? Gather<2>
                      : cell_bytes == 4 ? Gather<4>
                      : cell_bytes == 8 ? Gather<8>
                                        : nullptr;
  if (gather == nullptr) call.FailRange("cellBytes", "1, 2, 4 or 8");
  if (rows.length > target.length / cell_bytes) call.FailRange("target", "long enough for a cell of each row");
  if (!gather(source, target.data, rows)) call.FailRange("every row", "inside source");
  return nullptr;
}

}  // namespace

void ExportGather(Napi::Object exports) { DefineMethod(exports, "gatherCells", Invoke<GatherCells>); }

}  // namespace strobedb
