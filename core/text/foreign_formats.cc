#include "core/text/foreign_formats.h"

#include <algorithm>
#include <utility>

#include "core/text/text.h"

namespace strutd {

const char* AdviceForForeignFormat(std::string_view head) {
  using namespace std::string_view_literals;
  constexpr const char* kOldMdf =
      "this is MDF 3 or older, which is not read; convert it to MDF 4, as with "
      "asammdf.MDF(FILE).convert('4.10').save('out.mf4') in Python";
  constexpr const char* kCapture =
      "this is a pcap capture, which is not read; export it from Wireshark as a Vector BLF log";
  constexpr const char* kUtf32 = "this is UTF-32 text; save it as UTF-8";
  // The first match counts.
  static constexpr std::pair<std::string_view, const char*> kSignatures[] = {
      {"PK\x03\x04"sv,
       "this is a zip archive or a spreadsheet workbook; unpack it, or save the sheet as CSV"},
      {"\xD0\xCF\x11\xE0"sv,
       "this is an old Excel workbook (XLS), or one with a password; save it as XLSX without a password, or "
       "save the sheet as CSV"},
      {"LOGG\x90"sv, "this is a Vector BLF log, where text is needed"},
      {"MDF     2"sv, kOldMdf},
      {"MDF     3"sv, kOldMdf},
      {"UnFinMF 3"sv, kOldMdf},
      {"MDF     "sv, "this is an MDF measurement, where text is needed"},
      {"UnFinMF "sv, "this is an MDF measurement, where text is needed"},
      {"Generic File"sv,
       "this is a compressed or encrypted CANedge log (MFC, MFE or MFM); turn it into MF4 with CSS "
       "Electronics' mdf2finalized"},
      {"PAR1\x15"sv,
       "this is Parquet, which is not read; convert it to CSV, as with "
       "pandas.read_parquet(FILE).to_csv('out.csv') in Python"},
      {"ARROW1\0"sv,
       "this is Arrow or Feather, which is not read; convert it to CSV, as with "
       "pandas.read_feather(FILE).to_csv('out.csv') in Python"},
      {"TDSm"sv,
       "this is LabVIEW TDMS, which is not read; convert it to CSV, as with "
       "nptdms.TdmsFile(FILE).as_dataframe(time_index=True).to_csv('out.csv', index_label='time_s') in "
       "Python"},
      {"TDSh"sv,
       "this is the index of a LabVIEW TDMS file; convert the .tdms file beside it to CSV, as with nptdms in "
       "Python"},
      {"\x89HDF"sv, "this is HDF5, which is not read; write its signals as CSV, as with h5py in Python"},
      {"MATLAB 5.0 MAT"sv,
       "this is a MATLAB file, which is not read; write its signals as CSV with writetable"},
      {"MATLAB 7.3 MAT"sv,
       "this is a MATLAB file, which is not read; write its signals as CSV with writetable"},
      {"\x93NUMPY"sv, "this is a NumPy array, which is not read; write it as CSV with numpy.savetxt"},
      {"|CF,2,"sv, "this is imc raw data, which is not read; export it from FAMOS as CSV or MDF 4"},
      {"MULTI_STREAM_FIL"sv, "this is Dewesoft data, which is not read; export it as CSV or MDF 4"},
      {"SQLite format 3\0"sv, "this is an SQLite database; export its table with sqlite3 -csv -header"},
      {"#ROSBAG V"sv,
       "this is a ROS bag, which is not read; export its topic as CSV with rostopic echo -b FILE -p"},
      {"\x89MCAP"sv, "this is MCAP, which is not read; export its topic as CSV"},
      {"\xD4\xC3\xB2\xA1"sv, kCapture},
      {"\x4D\x3C\xB2\xA1"sv, kCapture},
      {"%PDF-"sv, "this is a PDF document; ask for the data as CSV"},
      {"\x1F\x8B"sv, "this is gzip data inside gzip data; unpack it once first"},
      {"\xFD\x37zXZ"sv, "this is xz data; unpack it first"},
      {"\x28\xB5\x2F\xFD"sv, "this is zstd data; unpack it first"},
      {"\x04\x22\x4D\x18"sv, "this is LZ4 data; unpack it first"},
      {"BZh91AY"sv, "this is bzip2 data; unpack it first"},
      {"7z\xBC\xAF"sv, "this is a 7-Zip archive; unpack it first"},
      {"Rar!\x1A"sv, "this is a RAR archive; unpack it first"},
      {"\xFF\xFE\0\0"sv, kUtf32},
      {"\0\0\xFE\xFF"sv, kUtf32},
  };
  // A pcapng file starts with line endings, and then a length that has zero bytes.
  if (head.starts_with("\n\r\r\n") && head.substr(0, 8).ends_with('\0')) return kCapture;
  for (const auto& [signature, advice] : kSignatures) {
    if (head.starts_with(signature)) return advice;
  }
  return nullptr;
}

const char* AdviceForForeignText(std::string_view head) {
  head.remove_prefix(std::min(head.find_first_not_of(" \t\n"), head.size()));
  if (head.starts_with("version https://git-lfs"))
    return "this is a Git LFS pointer; get the file itself with git lfs pull";
  if (head.starts_with("<?xml") || head.starts_with("<html") || head.starts_with("<!DOCTYPE"))
    return "this is XML or HTML, which is not read; save its table as CSV or XLSX";
  if (head.starts_with("VERSION \""))
    return "this is a DBC file, which describes a CAN log; name it in the profile's [can] table";
  const std::size_t inner = head.find_first_not_of("[{ \t\n");
  if (inner != std::string_view::npos && head[inner] == '"' &&
      head.substr(0, inner).find('{') != std::string_view::npos) {
    return "this is JSON, which is not read; convert it to CSV, as with "
           "pandas.read_json(FILE).to_csv('out.csv') in Python";
  }
  // "struts,truck=T17 1L=6115.3,1R=5334.9 1781503857000000000"
  const std::string_view line = head.substr(0, head.find('\n'));
  const std::size_t last_space = line.rfind(' ');
  const std::string_view stamp = line.substr(last_space + 1);
  if (std::ranges::count(line, ' ') == 2 && line.find('=', line.find(' ')) < last_space &&
      stamp.size() >= 10 && std::ranges::all_of(stamp, IsAsciiDigit)) {
    return "this is Influx line protocol, which is not read; export it as CSV with influx query --raw";
  }
  return nullptr;
}

}  // namespace strutd
