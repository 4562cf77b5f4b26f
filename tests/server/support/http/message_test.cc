#include "server/support/http/message.h"

#include <gtest/gtest.h>

#include "core/input_error.h"

namespace strutd::server {
namespace {

std::string IdIn(const char* target) { return HttpRequest{target, "", "", {}}.Parameter("id"); }

TEST(HttpTest, DecodesParameters) {
  EXPECT_EQ(IdIn("/a?vid=1&&idx=2&id=%3Cb%3E+%26%c3%a9=&z"), "<b> &\u00e9=");
  for (const char* absent : {"/a", "/a?", "/a?id", "/id=1", "/a?&"}) EXPECT_EQ(IdIn(absent), "") << absent;
  for (const char* bad : {"/?id=%", "/?id=%4", "/?id=%4g", "/?id=%-1", "/?id=%ff"}) {
    EXPECT_THROW(IdIn(bad), InputError) << bad;
  }
}

TEST(HttpTest, FindsTheTokenInEitherScheme) {
  EXPECT_EQ(TokenIn("Bearer abc"), "abc");
  EXPECT_EQ(TokenIn("Basic dTphYmM="), "abc");
  EXPECT_EQ(TokenIn("basic OmE6Yg=="), "a:b");
  EXPECT_EQ(TokenIn(""), "");
  // An empty token would let a certificate decide instead.
  for (const char* bad : {"Basic ", "Basic =", "Basic !!!!", "Basic YWJj", "Digest abc"})
    EXPECT_NE(TokenIn(bad), "") << bad;
}

TEST(HttpTest, OnlyAddressesAndLocalhostAreFixedHosts) {
  for (const char* host : {"127.0.0.1:8080", "LocalHost", "[::1]:80", "192.0.2.7"}) {
    EXPECT_TRUE(IsFixedHost(HostName(host))) << host;
  }
  for (const char* host :
       {"", "example.org", "127.0.0.1.example.org:80", "localhost.example.org", "[", "[x]"}) {
    EXPECT_FALSE(IsFixedHost(HostName(host))) << host;
  }
}

}  // namespace
}  // namespace strutd::server
