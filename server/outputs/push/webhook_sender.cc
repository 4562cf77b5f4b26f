#include "server/outputs/push/webhook_sender.h"

#include <curl/curl.h>
#include <fmt/format.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <algorithm>
#include <array>

#include "core/version.h"
#include "proto/record_fields.h"

namespace strutd::server {
namespace {

std::string HmacSha256Hex(const std::string& secret, const std::string& body) {
  std::array<unsigned char, 32> digest{};
  if (HMAC(EVP_sha256(), secret.data(), static_cast<int>(secret.size()),
           reinterpret_cast<const unsigned char*>(body.data()), body.size(), digest.data(),
           nullptr) == nullptr)
    throw DeliveryError("OpenSSL cannot sign");
  return fmt::format("{:02x}", fmt::join(digest, ""));
}

/// Other client errors speak of the credentials, the address or the moment. They would strike every record,
/// and someone can mend them, so the records wait.
bool RefusesTheRecord(long status) {
  constexpr std::array<long, 10> kMendable = {401, 402, 403, 404, 405, 407, 408, 421, 425, 429};
  return status / 100 == 4 && std::ranges::count(kMendable, status) == 0;
}

std::size_t DiscardBody(char* /*data*/, std::size_t size, std::size_t count, void* /*context*/) {
  return size * count;
}

class WebhookSender final : public OutputSender {
 public:
  explicit WebhookSender(OutputSettings settings) : settings_(std::move(settings)) {
    if (!multi_ || !easy_) throw DeliveryError("libcurl cannot start");
    Set(CURLOPT_URL, settings_.url.c_str());
    Set(CURLOPT_PROTOCOLS_STR, "http,https");
    Set(CURLOPT_FOLLOWLOCATION, 0L);
    Set(CURLOPT_NOSIGNAL, 1L);
    Set(CURLOPT_TIMEOUT_MS, static_cast<long>(settings_.timeout.count()));
    Set(CURLOPT_TCP_KEEPALIVE, 1L);
    Set(CURLOPT_USERAGENT, fmt::format("strutd/{}", Version()).c_str());
    Set(CURLOPT_ERRORBUFFER, error_.data());
    Set(CURLOPT_WRITEFUNCTION, DiscardBody);
    if (settings_.StaysOnLoopback()) Set(CURLOPT_PROXY, "");
    if (!settings_.ca_file.empty()) {
      Set(CURLOPT_CAINFO, settings_.ca_file.c_str());
      Set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
    }
    if (!settings_.certificate_file.empty()) {
      Set(CURLOPT_SSLCERT, settings_.certificate_file.c_str());
      Set(CURLOPT_SSLKEY, settings_.key_file.c_str());
    }
    if (!settings_.username.empty()) {
      Set(CURLOPT_USERNAME, settings_.username.c_str());
      Set(CURLOPT_PASSWORD, settings_.password.c_str());
    }
  }

  ~WebhookSender() override { curl_multi_remove_handle(multi_.get(), easy_.get()); }

  void Send(std::span<const v1::Record> records, DeliveryProgress& progress) override {
    for (const v1::Record& record : records) {
      const long status = Post(record, progress);
      const std::string answer = fmt::format("HTTP status {}", status);
      if (status / 100 != 2 && !RefusesTheRecord(status)) {
        curl_off_t retry_after_s = 0;
        curl_easy_getinfo(easy_.get(), CURLINFO_RETRY_AFTER, &retry_after_s);
        throw DeliveryError(answer + (status / 100 == 3 ? ", and redirects are not followed" : ""),
                            std::chrono::seconds(std::max<curl_off_t>(retry_after_s, 0)));
      }
      progress.Settle(status / 100 == 2 ? "" : answer);
    }
  }

 private:
  void Set(CURLoption option, auto value) {
    if (const CURLcode code = curl_easy_setopt(easy_.get(), option, value); code != CURLE_OK)
      throw DeliveryError{curl_easy_strerror(code)};
  }

  void Prepare(const v1::Record& record) {
    const std::string body = wire::ToJson(record);
    std::vector<std::string> lines = {"Content-Type: application/json",
                                      "Expect:", "Strutd-Id: " + record.id(),
                                      record.has_event() ? "Strutd-Type: event" : "Strutd-Type: cycle"};
    if (!settings_.signing_secret.empty())
      lines.push_back("Strutd-Signature: sha256=" + HmacSha256Hex(settings_.signing_secret, body));
    if (!settings_.bearer_token.empty()) lines.push_back("Authorization: Bearer " + settings_.bearer_token);
    headers_.reset();
    for (const std::string& line : lines) headers_.reset(curl_slist_append(headers_.release(), line.c_str()));
    Set(CURLOPT_HTTPHEADER, headers_.get());
    Set(CURLOPT_COPYPOSTFIELDS, body.c_str());
  }

  /// Returns the status of the answer. The multi interface lets `progress` interrupt a request.
  long Post(const v1::Record& record, DeliveryProgress& progress) {
    curl_multi_remove_handle(multi_.get(), easy_.get());
    progress.Tick();
    Prepare(record);
    error_.front() = '\0';
    curl_multi_add_handle(multi_.get(), easy_.get());
    int count = 0;
    while (curl_multi_perform(multi_.get(), &count) == CURLM_OK && count > 0) {
      curl_multi_poll(multi_.get(), nullptr, 0, DeliveryProgress::kTickPeriod.count(), nullptr);
      progress.Tick();
    }
    const CURLMsg* end = curl_multi_info_read(multi_.get(), &count);
    if (end == nullptr) throw DeliveryError("libcurl failed");
    // libcurl's own text says how many milliseconds these took, so it would be logged anew each time.
    const CURLcode code = end->data.result;
    if (code == CURLE_OPERATION_TIMEDOUT || code == CURLE_COULDNT_CONNECT) error_.front() = '\0';
    if (code != CURLE_OK)
      throw DeliveryError(error_.front() != '\0' ? error_.data() : curl_easy_strerror(code));
    long status = 0;
    curl_easy_getinfo(easy_.get(), CURLINFO_RESPONSE_CODE, &status);
    return status;
  }

  const OutputSettings settings_;
  std::array<char, CURL_ERROR_SIZE> error_{};
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers_{nullptr, curl_slist_free_all};
  std::unique_ptr<CURLM, CURLMcode (*)(CURLM*)> multi_{curl_multi_init(), curl_multi_cleanup};
  std::unique_ptr<CURL, void (*)(CURL*)> easy_{curl_easy_init(), curl_easy_cleanup};
};

}  // namespace

std::unique_ptr<OutputSender> MakeWebhookSender(const OutputSettings& settings) {
  if (static const CURLcode kStart = curl_global_init(CURL_GLOBAL_DEFAULT); kStart != CURLE_OK)
    throw DeliveryError(curl_easy_strerror(kStart));
  return std::make_unique<WebhookSender>(settings);
}

}  // namespace strutd::server
