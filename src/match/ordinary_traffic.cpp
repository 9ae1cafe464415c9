#include "rarity.h"

namespace weir::match {

// Only speed depends on this text: a literal is anchored on the part of it that looks least like it.
std::string_view ordinary_traffic() {
  using std::string_view_literals::operator""sv;
  return "GET /index.html?id=1&page=2&q=search HTTP/1.1\r\nHost: www.example.com\r\nUser-Agent: Mozilla/5.0 "
         "(Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 "
         "Safari/537.36 "
         "Firefox/115.0 (compatible; MSIE 9.0; Macintosh; Linux)\r\nAccept: text/html,application/xhtml+xml,"
         "application/xml;q=0.9,image/webp,*/*;q=0.8\r\nAccept-Language: en-US,en;q=0.5\r\nAccept-Encoding: "
         "gzip, deflate, br\r\nReferer: https://www.example.org/\r\nCookie: session=\r\nConnection: "
         "keep-alive"
         "\r\nCache-Control: no-cache, max-age=0\r\nPragma: no-cache\r\n\r\nPOST /api/v1/login.php "
         "HTTP/1.0\r\n"
         "Content-Type: application/x-www-form-urlencoded\r\nContent-Length: 100\r\nConnection: close\r\n\r\n"
         "HTTP/1.1 200 OK\r\nDate: Mon, 01 Jan 2024 00:00:00 GMT\r\nServer: Apache nginx\r\nLast-Modified: "
         "\r\n"
         "Expires: \r\nETag: \r\nSet-Cookie: path=/; domain=.example.net\r\nLocation: \r\nTransfer-Encoding: "
         "chunked\r\nContent-Disposition: form-data; name=\"file\"; filename=\"\r\nMAIL FROM:<\r\nSubject: "
         "\r\n"
         "\0\0\0\0\0\0\0\1\0\0\0\2\0\0\0\3\0\0\0\4\0\0\0\5\0\0\0\x08\0\0\0\x10\0\1\0\1\0\0\xff\xff\xff\xff\0"
         "\0"
         "\x16\3\1\0\x16\3\3\0\x17\3\3\0\x14\3\3\0\1\1\x30\x82\1\6\3\x55\4\3\6\x09\x2a\x86\x48\x86\xf7\x0d\1"
         "\1\5\0"
         "\0\0\xffSMB\0\0\xfeSMB\x40\0\0\0\3www\3com\0\0\1\0\1\xc0\x0c\0\\\0s\0e\0r\0t\0a\0n\0i\0o\0.\0"
         R"sample(<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Transitional//EN">
<html lang="en" xmlns="http://www.w3.org/1999/xhtml">
<head>
    <meta http-equiv="Content-Type" content="text/html; charset=utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="description" content="The latest news"><meta property="og:title" content="Home">
    <title>Home page | News, business, sport and weather</title>
    <link rel="stylesheet" type="text/css" href="/static/css/style.min.css" media="screen" />
    <link rel="shortcut icon" href="/favicon.ico">
    <script type="text/javascript" src="https://cdn.example.com/assets/js/jquery.min.js"></script>
    <style>body { margin: 0 auto; padding: 0px; font-family: Arial, sans-serif; font-size: 12px; color: #ffffff;
      background-color: #000000; background-image: url(images/bg.png); border: 1px solid; position: absolute;
      top: 0; left: 0; text-align: center; font-weight: bold; overflow: hidden; visibility: visible; }</style>
    <script language="JavaScript">
      (function() { var s = document.createElement('script'); s.async = true;
        s.src = ('https:' == document.location.protocol ? 'https://' : 'http://') + 'www.google-analytics.com';
        var e = document.getElementsByTagName('head')[0]; e.parentNode.insertBefore(s, e); })();
      $(document).ready(function () { if (typeof window.options !== "undefined" && value != null) {
          for (var i = 0; i < items.length; i++) { result.push(items[i].toString()); } return false;
        } else { document.getElementById("content").innerHTML = ""; window.location.href = url; } });
      document.write('<scr' + 'ipt src="' + encodeURIComponent(document.cookie) + Math.random() + '">');
      try { setTimeout(callback, 1000); element.appendChild(this.target); } catch (error) { new Date().getTime(); }
      function load(event, data) { return data.replace(/ /g, '').split(',').indexOf(navigator.userAgent); }
      addEventListener("click", load); setAttribute("class", name.substring(0, 1)); unescape("%3Cscript%20%2F");
      var config = {"id":1234567890,"type":"article","name":"default","url":"http:\/\/","status":true};
    </script>
</head>
<body onload="init()">
	<!-- begin header -->
	<div id="header" class="container main-wrapper clearfix" style="display:none;"><div class="row column">
		<ul class="nav menu"><li class="item first active"><a href="http://www.example.com/category/world/">World</a></li>
			<li><a href="/about/contact.aspx" title="Contact us" target="_blank" rel="nofollow">Contact</a></li>
			<li><a href="javascript:void(0);" onclick="return false;"><span class="icon">Sign in</span></a></li>
		</ul>
		<form action="/search" method="post"><label for="email">Email address</label>
			<input type="text" name="username" id="user" value="" placeholder="Password" /><input type="hidden">
			<select><option value="1" selected>Select</option></select><textarea></textarea>
			<button type="submit" class="btn button">Submit</button></form>
		<img src="/wp-content/uploads/2013/10/images/photo_thumbnail.jpg" alt="logo.gif" width="100" height="50" border="0">
		<iframe src="//www.facebook.com/plugins/like.php" frameborder="0" scrolling="no"></iframe><noscript></noscript>
		<object><param name="movie" value="video player"><embed></object><br /><br>
		<table cellpadding="0" cellspacing="0"><tbody><tr><td align="right">&nbsp;&amp;&quot;&#39;</td></tr></table>
		<section data-id="story"><h1>Headline</h1><h2 class="title">Related stories</h2><h3>Comments</h3>
		<p>The people who have been working with the company said that they would not be able to find out more
		about what was going on there until after the first of this year. It is one of the most important things
		for our government, which has said it will make all the information available to you when there are new
		reports from other states. If your account should need an update, please click here to continue, or read
		how we can help with these services through their online security and support systems over time.</p>
		<p><strong>Share</strong> on Twitter. <em>Follow</em> us, subscribe, download and view the message.</p>
		</section></div>
	</div>
	<footer>Copyright &copy; All rights reserved. Privacy policy. Terms and conditions. Advertisement</footer>
</body>
</html>
)sample"sv;
}

}  // namespace weir::match
